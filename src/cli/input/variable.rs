//! The choice of a matrix in a file that holds several, by name.

use super::fault::Fault;
use super::number::quote;

/// So many names are enough for a message.
const NAMES_SHOWN: usize = 8;
/// Where the SuiteSparse Matrix Collection keeps its matrix, among others.
const SUITESPARSE: &str = "Problem.A";

pub struct Variable<T> {
    pub name: String,
    pub shape: [u64; 2],
    pub is_sparse: bool,
    pub contents: T,
}

/// The variable that is `wanted`, or else the only one that can be meant.
pub fn choose<T>(mut all: Vec<Variable<T>>, wanted: Option<&str>) -> Result<Variable<T>, Fault> {
    let named = |name| all.iter().rposition(|variable| variable.name == name);
    if let Some(at) = named(wanted.unwrap_or(SUITESPARSE)) {
        return Ok(all.swap_remove(at));
    } else if let Some(name) = wanted {
        let cause = format!("it has no matrix called {}; it has {}", quote(name), names(&all));
        return Err(Fault::File(cause));
    } else if all.len() == 1 {
        return Ok(all.swap_remove(0));
    }
    let present = names(&all);
    all.retain(|variable| matches!(variable.shape, [rows @ (2..), columns] if rows == columns));
    // Beside a sparse matrix, a dense one of another size is a table of constants.
    let sparse: Vec<_> = all.iter().filter(|it| it.is_sparse).map(|it| it.shape).collect();
    all.retain(|variable| sparse.is_empty() || sparse.contains(&variable.shape));
    match all.len() {
        0 => Err(Fault::File(format!("it has no square matrix; it has {present}"))),
        1 => Ok(all.swap_remove(0)),
        _ => Err(Fault::File(format!(
            "it has several matrices: {}; choose one by writing FILE:NAME",
            names(&all)
        ))),
    }
}

fn names<T>(variables: &[Variable<T>]) -> String {
    let name = |Variable { name, shape: [rows, columns], .. }: &Variable<T>| {
        format!("{} ({rows} × {columns})", quote(name))
    };
    let shown = variables.iter().take(NAMES_SHOWN).map(name).collect::<Vec<_>>().join(", ");
    match variables.len() {
        0 => "no numeric array".into(),
        1..=NAMES_SHOWN => shown,
        count => format!("{shown} and {} more", count - NAMES_SHOWN),
    }
}
