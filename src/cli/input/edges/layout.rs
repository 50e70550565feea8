//! Which columns of an edge list hold the vertices and the weight.

use super::attributes;
use super::doubts::FEWEST_COUNTED;
use super::heading::Heading;
use super::options::EdgeOptions;
use crate::input::fault::Fault;
use crate::input::number::{quote, whole};
use crate::input::table::titles::{self, Evidence, Role};
use crate::input::table::{Row, is_dictionary, is_filled, is_numeric};

/// Attributes that NetworkX would not take for the weight, but its user may.
const OTHER_WEIGHTS: [&str; 6] = ["weights", "value", "w", "strength", "similarity", "count"];

#[derive(Clone, PartialEq)]
pub enum Weight {
    None,
    Column(usize),
    /// The value of this key in the dictionaries of a column, or 1 where it is absent.
    Attribute(usize, String),
}

pub struct Layout {
    pub ends: [usize; 2],
    pub weight: Weight,
    /// A column titled as the weight, but empty in the first rows. It must be so in all.
    pub empty_weight: Option<usize>,
    pub width: usize,
    /// Nothing but their order says that three columns are two vertices and a weight.
    pub is_by_order: bool,
}

impl Layout {
    pub fn find(heading: &Heading, options: &EdgeOptions) -> Result<Self, Fault> {
        let first = heading.titles.as_ref().or(heading.sample.first());
        let first = first.ok_or_else(|| Fault::File("the file has no edges".into()))?;
        let columns = Columns {
            titles: heading.titles.as_ref(),
            sample: &heading.sample,
            width: first.width(),
        };
        let names = options.column_names();
        if !names.is_empty() {
            return columns.as_told(&names).map_err(|cause| Fault::at(first.line, cause));
        }
        columns.as_found().map_err(|cause| {
            let remedy = match first.width() {
                1 => "if another mark parts the columns, name it with --separator",
                _ => "name the columns of the vertices and of any weight, as in --columns 1,2,3",
            };
            Fault::at(first.line, format!("{cause}; {remedy}"))
        })
    }

    /// Such as: vertices in columns `from` and `to`, weights in column 3.
    pub fn describe(&self, titles: Option<&Row>) -> String {
        let [a, b] = self.ends.map(|column| name(titles, column));
        let weights = match &self.weight {
            Weight::None => "no weights".into(),
            Weight::Column(column) => format!("weights in column {}", name(titles, *column)),
            Weight::Attribute(_, key) => format!("weights from the attribute {}, or 1", quote(key)),
        };
        format!("vertices in columns {a} and {b}, {weights}")
    }
}

fn name(titles: Option<&Row>, column: usize) -> String {
    let title = titles.map(|row| row.cell(column)).filter(|title| !title.is_empty());
    title.map_or((column + 1).to_string(), quote)
}

struct Columns<'a> {
    titles: Option<&'a Row>,
    sample: &'a [Row],
    width: usize,
}

impl Columns<'_> {
    fn role(&self, column: usize) -> Role {
        match self.titles.map(|row| row.cell(column)) {
            Some("") if column > 0 => Role::Unknown,
            title => title.map_or(Role::Unknown, titles::role),
        }
    }

    fn names(&self, columns: &[usize]) -> String {
        let names: Vec<_> = columns.iter().take(4).map(|&it| name(self.titles, it)).collect();
        names.join(", ") + if columns.len() > 4 { ", …" } else { "" }
    }

    fn dictionaries(&self) -> Option<usize> {
        self.sample.first()?.cells().position(is_dictionary)
    }

    fn as_told(&self, names: &[&str]) -> Result<Layout, String> {
        let find = |name: &str| {
            let titles = self.titles.into_iter().flat_map(Row::cells).enumerate();
            let mut titled =
                titles.filter(|(_, title)| title.to_lowercase() == name.to_lowercase());
            match (name.parse::<usize>(), titled.next(), titled.next()) {
                (Ok(number), ..) if (1..=self.width).contains(&number) => Ok(number - 1),
                (_, Some((column, _)), None) => Ok(column),
                (_, Some(_), Some(_)) => Err(format!("two columns are titled {}", quote(name))),
                _ => Err(format!(
                    "there is no column {} among the {}: {}",
                    quote(name),
                    self.width,
                    self.names(&Vec::from_iter(0..self.width))
                )),
            }
        };
        let ends = [find(names[0])?, find(names[1])?];
        let weight = match (names.get(2).map(|name| find(name)), self.dictionaries()) {
            (None, _) => Weight::None,
            (Some(Ok(column)), Some(at)) if column == at => Weight::Attribute(at, "weight".into()),
            (Some(Err(_)), Some(at)) => Weight::Attribute(at, names[2].into()),
            (Some(column), _) => Weight::Column(column?),
        };
        if ends[0] == ends[1] || ends.map(Weight::Column).contains(&weight) {
            return Err("--columns names one column twice".into());
        }
        Ok(Layout { ends, weight, empty_weight: None, width: self.width, is_by_order: false })
    }

    fn as_found(&self) -> Result<Layout, String> {
        if self.width < 2 {
            let found = self.titles.or(self.sample.first()).map(Row::joined).unwrap_or_default();
            return Err(format!("expected `vertex vertex [weight]`, found {}", quote(&found)));
        }
        self.refuse_adjacency_matrix()?;
        let mut others: Vec<usize> = (0..self.width).collect();
        others.retain(|&column| self.sample.is_empty() || is_filled(self.sample, column));
        let mut weight = self.stated_weight(&others)?;
        let is_empty_weight = |it: &usize| self.role(*it) == Role::Weight && !others.contains(it);
        let empty_weight = (0..self.width).find(is_empty_weight).filter(|_| weight == Weight::None);
        others.retain(|&column| !matches!(weight, Weight::Column(it) | Weight::Attribute(it, _) if it == column));
        let (ends, evidence) = self.ends(&others, weight != Weight::None)?;
        others.retain(|column| !ends.contains(column) && !self.is_untitled_index(*column));
        if weight == Weight::None {
            weight = self.implied_weight(&others, ends)?;
        }
        let is_by_order = (ends, &weight) == ([0, 1], &Weight::Column(2))
            && evidence <= Some(Evidence::Twins)
            && !matches!(self.role(2), Role::Weight | Role::Measure);
        Ok(Layout { ends, weight, empty_weight, width: self.width, is_by_order })
    }

    /// A data frame's index counts from 0, and has no title wherever it is moved.
    fn is_untitled_index(&self, column: usize) -> bool {
        self.titles.is_some_and(|titles| titles.cell(column).is_empty())
            && self.sample.len() >= FEWEST_COUNTED
            && self.sample.iter().zip(0..).all(|(row, i)| whole(row.cell(column)) == Ok(i))
    }

    /// Its titles are the names of its rows.
    fn refuse_adjacency_matrix(&self) -> Result<(), String> {
        let names = self.sample.iter().map(|row| row.cell(0));
        match self.titles {
            Some(titles) if self.width > 2 && titles.cells().skip(1).eq(names) => Err(
                "this looks like an adjacency matrix, which must be saved as .mtx, .npy or .npz"
                    .into(),
            ),
            _ => Ok(()),
        }
    }

    fn stated_weight(&self, columns: &[usize]) -> Result<Weight, String> {
        let mut found = columns.to_vec();
        found.retain(|&column| self.role(column) == Role::Weight);
        let is_bare = |&column: &usize| {
            self.titles.is_some_and(|it| titles::words(it.cell(column)).len() == 1)
        };
        if found.iter().any(is_bare) {
            found.retain(is_bare);
        }
        match (&found[..], self.dictionaries()) {
            (&[column], _) => Ok(Weight::Column(column)),
            ([], Some(column)) => {
                let has = |key: &str| {
                    self.sample.iter().any(|row| attributes::value(row.cell(column), key).is_some())
                };
                match OTHER_WEIGHTS.into_iter().find(|key| has(key) && !has("weight")) {
                    Some(key) => Err(format!(
                        "the attribute {} could be the weight, as --columns 1,2,{key} would say",
                        quote(key)
                    )),
                    None => Ok(Weight::Attribute(column, "weight".into())),
                }
            }
            ([], None) => Ok(Weight::None),
            _ => Err(format!("any of the columns {} could be the weight", self.names(&found))),
        }
    }

    fn ends(
        &self,
        columns: &[usize],
        has_weight: bool,
    ) -> Result<([usize; 2], Option<Evidence>), String> {
        let unclear = || {
            format!("it is not clear which of the columns {} are the vertices", self.names(columns))
        };
        match self.titles.map(titles::pairs).unwrap_or_default()[..] {
            [] => {}
            [(pair, evidence)] => {
                // Other titles before `start` and `end` may be the true ends.
                let before = columns.iter().filter(|&&column| column < pair[0].min(pair[1]));
                let rivals = before.filter(|&&column| self.role(column) == Role::Unknown).count();
                return (evidence == Evidence::Sure || rivals < 2)
                    .then_some((pair, Some(evidence)))
                    .ok_or_else(unclear);
            }
            _ => return Err(unclear()),
        }
        let is_index = |&column: &usize| {
            let title = self.titles.map(|row| titles::words(row.cell(column)));
            title.is_some_and(|words| words.first().map_or(column == 0, |word| word == "unnamed"))
        };
        let columns = &columns[columns.iter().take_while(|it| is_index(it)).count()..];
        let is_serial = |column| self.role(column) == Role::Serial;
        let ends = match *columns {
            [] | [_] => return Err("there are not two columns of vertices".into()),
            [a, b] if has_weight && [a, b].iter().any(|&it| self.role(it) == Role::Time) => {
                return Err(unclear());
            }
            [a, b] => [a, b],
            [a, b, c] if !has_weight && self.role(c) == Role::Measure => [a, b],
            // In `id,person,friend` any two could be the vertices, unless the last are names.
            [a, b, c] if is_serial(a) && !is_serial(b) => match is_numeric(self.sample, b) {
                false if !is_numeric(self.sample, c) => [b, c],
                _ => return Err(unclear()),
            },
            [a, b, c] if !has_weight && is_numeric(self.sample, c) => [a, b],
            _ => return Err(unclear()),
        };
        Ok((ends, None))
    }

    /// The weight among the `others`, none of which is titled so.
    fn implied_weight(&self, others: &[usize], ends: [usize; 2]) -> Result<Weight, String> {
        let mut candidates = others.to_vec();
        candidates.retain(|&column| match self.role(column) {
            Role::Measure => true,
            Role::Serial | Role::Category => false,
            _ => is_numeric(self.sample, column),
        });
        let is_third = |column| {
            column == ends[0].max(ends[1]) + 1
                && others.iter().all(|&other| other == column || self.role(other) == Role::Serial)
        };
        match candidates[..] {
            [] => Ok(Weight::None),
            [column] if self.role(column) == Role::Measure => Ok(Weight::Column(column)),
            [column] if self.role(column) == Role::Unknown && is_third(column) => {
                Ok(Weight::Column(column))
            }
            [_] => Err(format!(
                "it is not clear whether the column {} is a weight",
                self.names(&candidates)
            )),
            _ => Err(format!(
                "it is not clear which of the columns {} is a weight, if any",
                self.names(&candidates)
            )),
        }
    }
}
