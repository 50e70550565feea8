//! Edge lists as spreadsheets, data frames and graph tools write them.

use super::super::Vertices;
use super::*;

/// A ring of six with one chord.
const RING: [(usize, usize, f64); 7] =
    [(1, 2, 1.5), (2, 3, 2.0), (3, 4, 0.25), (4, 5, 1.0), (5, 6, 3.0), (6, 1, 1.0), (2, 5, 8.0)];
const NAMES: [&str; 6] = ["ann", "bob", "cy", "zoë", "ed", "flo"];

/// `top`, and then `row` for each edge, in which `$a` and `$b` stand for its ends, `$A` and `$B`
/// for their names, `$w` for its weight, `$c` for that with a decimal comma, and `$0` and `$1`
/// for counts from 0 and from 1.
fn table(top: &str, row: &str) -> String {
    let rows = RING.iter().enumerate().map(|(i, &(a, b, weight))| {
        let row = row.replace("$a", &a.to_string()).replace("$b", &b.to_string());
        let row = row.replace("$A", NAMES[a - 1]).replace("$B", NAMES[b - 1]);
        let row = row.replace("$0", &i.to_string()).replace("$1", &(i + 1).to_string());
        row.replace("$w", &weight.to_string()).replace("$c", &weight.to_string().replace('.', ","))
            + "\n"
    });
    top.to_owned() + &rows.collect::<String>()
}

#[track_caller]
fn assert_ring(file: &str, flags: &str, is_weighted: bool) {
    let mut expected: Vec<Vec<f64>> = (1..=6).map(|i| vec![0.0; i]).collect();
    for (a, b, weight) in RING {
        let (i, j, weight) = (a.max(b) - 1, a.min(b) - 1, if is_weighted { weight } else { 1.0 });
        expected[i][j] = -weight;
        expected[i][i] += weight;
        expected[j][j] += weight;
    }
    assert_reads(
        file,
        Meaning::Graph(flags),
        &expected.iter().map(Vec::as_slice).collect::<Vec<_>>(),
    );
}

#[test]
fn columns_are_taken_by_their_titles() {
    for (top, row) in [
        // pandas, R and NumPy
        (",source,target\n", "$0,$a,$b"),
        (",source,target,weight\n", "$0$0,$A,$B,$w"),
        ("\tsource\ttarget\n", "$0\t$a\t$b"),
        (",0,1\n", "$0,$a,$b"),
        (",0,1,2\n", "$0,$a,$b,$w"),
        ("\t0\t1\n", "$0\t$a\t$b"),
        (",Unnamed: 0,person,friend\n", "$0,$0,$A,$B"),
        (" source target\n", "$0 $A $B"),
        ("target,,source\n", "$b,$0,$a"),
        ("index,u,v\n", "$0,$a,$b"),
        ("id,source,target,foo\n", "$1,$a,$b,$w"),
        ("\"\",\"from\",\"to\"\n", "\"$1\",\"$A\",\"$B\""),
        ("\"from\" \"to\"\n", "\"$1\" $a $b"),
        ("V1\tV2\tweight\n", "$1\t$a\t$b\t$w"),
        ("# weight,source,target\n", "$w,$a,$b"),
        // Gephi, SNAP, STRING and Neo4j
        ("Source,Target,Type,Id,Label,timeset,Weight\n", "$a,$b,Undirected,$0,,,$w"),
        ("# Nodes: 6 Edges: 7\n# FromNodeId\tToNodeId\n", "$a\t$b"),
        ("protein1 protein2 combined_score\n", "$A $B $w"),
        (":START_ID,:END_ID,:TYPE\n", "$A,$B,KNOWS"),
        // Spreadsheets
        ("Weight (kg),Note,To,From\n", "$w,\"a, \"\"b\"\"\nc\",$b,$a"),
        ("sep=;\nQuelle;Ziel;Gewicht;\n", "$a;$b;$c;"),
        ("Roads of the county,,\nExported,2024-01-05,\n,,\nfrom,to,length\n", "$A,$B,$w"),
        ("Ends,,Data\nnode 1,node 2,cost\n", "$a, $b, \"$c\""),
        ("source\tcolour\ttarget\tnote\tweight\n", "$a\t#ff0000\t$b\t\t$w"),
        ("source\tnote\ttarget\n", "$a\t\t$b"),
        ("source,target,tags\n", "$a,$b,x;y"),
        ("gene_a|gene_b\n", "$A|$B"),
        ("source_name,target_name,source,target\n", "x,y,$a,$b"),
        ("source,target,weight\n", "$a,$b,"),
    ] {
        assert_ring(&table(top, row), "", row.contains("$w") || row.contains("$c"));
    }
    let part = table("source,target\n", "$A,$B");
    assert_ring(&part.repeat(2), "", false);
    let file = table(",weight,dst,src\n", "$0,$w,$b,$a");
    let description = contents(file, GRAPH).unwrap().description;
    assert_eq!(
        description,
        "edge list, vertices in columns `src` and `dst`, weights in column `weight`"
    );
}

#[test]
fn lists_without_titles() {
    for row in [
        "$a $b {}",
        "$a $b {'weight': $w}",
        "$A,$B,{'note': \"it's, 'weight': 9\", 'x': {'weight': 7}, 'weight': np.float64($w)}",
        "($a, 0) ($b, 0) {'colour': '#fff'}",
        "$A $B",
        "$A $B $w # a remark",
        "Mx $A\tMx $B",
        "\"Mx $A\" \"Mx $B\"",
        "\"$A, jr\", \"$B, jr\", $w",
        "$a.0,$b.0,$w",
    ] {
        assert_ring(&table("", row), "", row.contains("$w"));
    }
    assert_ring(&table("", "$A $B").replacen('ë', "e\u{308}", 1), "", false);
    assert_reads("a b\nb c", GRAPH, &[&[1.0], &[-1.0, 2.0], &[0.0, -1.0, 1.0]]);
    assert_reads("u v {}\nv w {'weight': 2}", GRAPH, &[&[1.0], &[-1.0, 3.0], &[0.0, -2.0, 2.0]]);
    assert_reads("ann bob", GRAPH, &[&[1.0], &[-1.0, 1.0]]);
}

#[test]
fn numbers_in_any_spacing_under_any_title() {
    for (top, row) in [
        ("From Node To Node\n", "$a $b $w"),
        ("A ring\n", "$a,$b,$w"),
        ("source target\n", "$a;$b;$w"),
        ("person,friend,closeness\n", "$a,$b,$w"),
        ("x,y,z\n", "$a $b\t$w"),
        ("#nodes 6\n#NOTE! unweighted\n### 7 edges\n", "\t$a\t\t$b"),
        ("# Edges: source target\n", "$a $b $w"),
        ("", "\"$a,$b\""),
        ("", "$a,$b # a remark, with a comma\n#$b,9"),
    ] {
        assert_ring(&table(top, row), "", row.contains("$w"));
    }
    assert_ring(&table("", "$a $b").replacen(' ', ",", 3), "", false);
    // The first column of a weighted path or tree counts upwards, as an index does.
    assert!(read("0,1,3\n1,2,1\n2,3,4\n3,4,2\n", GRAPH).is_ok_and(|lower| lower.values[0] == 3.0));
    assert!(read("1 0 3\n2 0 1\n3 1 4\n4 1 2\n", GRAPH).is_ok_and(|lower| lower.values[0] == 4.0));
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    for (top, row, cause, flags) in [
        ("", "$0,$a,$b", "counts the rows", "--columns 2,3"),
        ("source,target\n", "$0$1,$a,$b", "could be an index", "--columns 2,3"),
        ("", "$a $b {'value': 1}", "`value` could be the weight", "--columns 1,2,value"),
        ("", "$0,$A,$B", "not clear", "--columns 2,3"),
        ("", "$a $b $w 1999", "not clear", "--columns 1,2,3"),
        ("", "$A pp $B", "not clear", "--columns 1,3"),
        ("edge,person,friend\n", "$1,$a,$b", "counts the rows", "--columns person,friend"),
        ("id,person,friend\n", "$0$0,$a,$b", "not clear", "--columns person,friend"),
        ("source,target,year\n", "$a,$b,1999", "`year` is a weight", "--columns source,target"),
        ("source,target,km,min\n", "$a,$b,$w,3", "`km`, `min`", "--columns source,target,km"),
        ("person,friend,start,end\n", "$a,$b,1,2", "not clear", "--columns person,friend"),
        ("u,v,weight a,weight b\n", "$a,$b,1,$w", "could be the weight", "--columns u,v,4"),
        ("person,friend\n", "$A,$B", "titles or an edge", "--header yes"),
        ("", "$b,$a,$0", "last column counts", "--columns 1,2"),
        ("date,weight,target\n", "$a,$w,$b", "not clear", "--columns 1,3,2"),
        ("person,friend,note\n", "$A,$B,x", "not clear", "--columns person,friend"),
        ("6 7\n", "$a $b", "counts of vertices", "--header yes"),
        ("", "#$A,#$B", "comments", "--comments no"),
        ("", "-$a -$b", "not a whole number", "--vertex-names"),
        ("", "$a:$b", "expected `vertex", "--separator :"),
    ] {
        let (file, flag) = (table(top, row), flags.split(' ').next().unwrap());
        assert_refused(&file, GRAPH, "", cause);
        assert_refused(&file, GRAPH, "", flag);
        assert_ring(&file, flags, row.contains("$w"));
    }
    assert_ring(&table("", "$a $b {'km': $w, 'weight': 1}"), "--columns 1,2,km", true);
    assert_ring(&table("", "$a $b 0.25\n$b $a 0.75"), "--sum-repeats", false);
    for (file, cause) in [
        ("a b\nc d\nd e", "--header"),
        ("# a\nb 1.0\nc 1.0\n# b\nc 1.0", "LGL"),
        ("a 2\nb {}\nc {}", "adjacency list"),
        ("n1 n2\nn3 n4\nn4 n5", "--header"),
        ("go to\nfrom to\nto be", "--header"),
        ("ann,bob,n/a\nbob,cy,2", "`n/a`"),
        ("ann,bob\n#rust,ann\nbob,cy", "--comments"),
        ("ann,bob # friends\nann,cy", "--comments"),
        ("ann,bob\nNA,ann", "--vertex-names"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0", "adjacency matrix"),
        ("1;2;1,250\n2;3;7", "thousands"),
        ("1;2;1,25\n2;3;1.250", "a point"),
        ("<?xml version=\"1.0\"?>\n<graphml>", "GraphML"),
    ] {
        assert_refused(file, GRAPH, "", cause);
    }
}

#[test]
fn no_row_is_dropped_or_guessed_at() {
    let edits = [
        ("3,4,", "#N/A,4,", 4, "missing"),
        ("3,4,", "#DIV/0!,#REF!,", 4, "missing"),
        ("3,4,", "#####,4,", 4, "`#####`"),
        ("3,4,", "#x,4,", 4, "--comments"),
        ("3,4,", "3,,", 4, "missing"),
        ("3,4,", "3,four,", 4, "--vertex-names"),
        ("3,4,", "3,\"4,", 4, "does not close"),
        ("0.25", "", 4, "weight is missing"),
        ("0.25", "#N/A", 4, "`#N/A`"),
        ("0.25", "0,25", 4, "expected 3 columns"),
        ("2,5,8", "2,5,8\nTotal,,16.75", 9, "`Total`"),
    ];
    assert_edits_refused(&table("source,target,weight\n", "$a,$b,$w"), GRAPH, &edits);
    assert_refused(table("#N/A,3\n", "$a,$b"), GRAPH, "line 1", "`#N/A`");
    assert_refused(table("source,target\n", "$A,$B") + "#N/A,ann", GRAPH, "line 9", "`#N/A`");
    let late_weight = table("source,target,weight\n", &"$a,$b,\n".repeat(200)) + "1,3,2";
    assert_refused(late_weight, GRAPH, "line ", "those of the first edges are missing");
    assert_refused("source,target\n", GRAPH, "line 1", "no edges");
    assert_refused(EDGES, Meaning::Graph("--columns 1,4"), "line 2", "no column `4`");
    assert_refused(CLEAN, Meaning::Graph("--columns 1,2"), "it is a matrix", "do not apply");
}

#[test]
fn vertices_are_ascending_numbers_or_names_in_the_order_met() {
    let vertices = |file: &str, flags| contents(file, Meaning::Graph(flags)).unwrap().vertices;
    let names = |names: &[&str]| Some(Vertices::Names(names.iter().map(|&it| it.into()).collect()));
    assert_eq!(vertices("30 7\n7 12", ""), Some(Vertices::Numbers(vec![7, 12, 30])));
    assert_eq!(vertices("30 07\n7 12", "--vertex-names"), names(&["30", "07", "7", "12"]));
    assert_eq!(vertices(&table("gene1,gene2\n", "$A,$B"), ""), names(&NAMES));
    assert_eq!(vertices("user,item\n1,tea\n2,tea", ""), names(&["1", "tea", "2"]));
}
