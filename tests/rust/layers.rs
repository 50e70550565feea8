//! Imports point one way: down the table in docs/architecture.md, and never in a circle of folders.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The row of each module in the table of modules.
fn rows() -> BTreeMap<String, usize> {
    let page = fs::read_to_string(root().join("docs/architecture.md")).unwrap();
    let table = page.split("## The modules").nth(1).unwrap().split("\n## ").next().unwrap();
    let cells = table.lines().filter_map(|line| line.split('|').nth(1));
    let names = |(row, cell): (usize, &str)| {
        cell.split('`').skip(1).step_by(2).map(|name| (name.into(), row)).collect::<Vec<_>>()
    };
    cells.enumerate().flat_map(names).collect()
}

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(entries) => entries.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) if path.to_string_lossy().ends_with("tests.rs") => Vec::new(),
        Err(_) => vec![path],
    }
}

/// The name after each `crate::`, outside comments. It is empty for a group in braces.
fn imports(code: &str) -> Vec<String> {
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let paths = lines.flat_map(|line| line.split("crate::").skip(1));
    paths
        .map(|path| path.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect())
        .collect()
}

#[test]
fn a_module_imports_only_those_in_the_rows_below_its_own() {
    let (rows, src, mut faults) = (rows(), root().join("src"), Vec::new());
    let mut checked = 0;
    for file in sources(src.clone()) {
        let path = file.strip_prefix(&src).unwrap();
        let module = path.iter().next().unwrap().to_str().unwrap().trim_end_matches(".rs");
        // The command is a crate of its own, and sees only what is public.
        if ["lib", "manual", "cli"].contains(&module) {
            continue;
        }
        let own = rows.get(module).unwrap_or_else(|| panic!("{module} is not in the table"));
        for import in imports(&fs::read_to_string(&file).unwrap()) {
            checked += 1;
            // A name from the crate's root could hide any import. Only the C ABI may use one.
            if import != module && rows.get(&import).map_or(module != "ffi", |row| row <= own) {
                faults.push(format!("{} imports crate::{import}", path.display()));
            }
        }
    }
    assert!(checked > 100 && faults.is_empty(), "{checked} imports, and {faults:#?}");
}
