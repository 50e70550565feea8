//! The vertex separator of one piece: found by greedy graph growing, and improved by the one-sided
//! variant for vertices of Fiduccia and Mattheyses, "A linear-time heuristic for improving network
//! partitions" (1982).

use std::collections::BinaryHeap;

use super::{Labelled, Node};
use crate::kernels::random::Random;

/// A cut is lopsided if one side has less than this share of both.
const LEAST_SHARE: f64 = 0.33;
/// The penalty on sides that differ by d of their sum is this times d².
const UNEVEN: f64 = 0.4;
/// A lopsided cut costs more than this, and any other less.
const LOPSIDED: f64 = 1e10;
/// Passes end once one to each side has left more than this share of the cost.
const PROGRESS: f64 = 0.97;
const MOST_PASSES: usize = 20;
/// Moves without a gain after which a pass ends, however large the separator.
const MOST_LOSSES: usize = 300;

/// The weights of a piece's two sides and of its separator.
#[derive(Clone, Copy, Default)]
struct Split {
    sides: [u32; 2],
    separator: u32,
}

impl Split {
    /// The separator's weight, with a penalty on uneven sides.
    fn cost(self) -> f64 {
        let [left, right] = self.sides.map(f64::from);
        match left.min(right) / (left + right).max(1.0) {
            share if share < LEAST_SHARE => LOPSIDED * (2.0 - share),
            share => {
                (f64::from(self.separator) + 0.5) * (1.0 + UNEVEN * (1.0 - 2.0 * share).powi(2))
            }
        }
    }
}

/// The workspace for the cuts on one level.
pub(super) struct Cutter<'a> {
    level: Labelled<'a>,
    /// For a vertex of the separator, by how much that would shrink if the vertex left it.
    gains: Vec<i32>,
    /// A gain in the high half, and in the low half a place in `queued`, so the latest wins a tie.
    queue: BinaryHeap<i64>,
    queued: Vec<u32>,
    separator: Vec<u32>,
    /// The vertices that a pass has relabelled, with their old labels.
    log: Vec<(u32, u32)>,
}

impl<'a> Cutter<'a> {
    pub(super) fn new(level: Labelled<'a>) -> Self {
        let (gains, queue) = (vec![0; level.graph.len()], BinaryHeap::new());
        Self { level, gains, queue, queued: Vec::new(), separator: Vec::new(), log: Vec::new() }
    }

    /// Cuts the piece afresh, in the best of so many `trials`.
    pub(super) fn begin(&mut self, node: Node, members: &[u32], trials: usize) {
        let random = Random::new(node.label.into());
        let (mut least, mut best, mut rim) = (f64::INFINITY, Vec::new(), 0);
        for trial in 0..trials {
            let any = members[(random.at(trial).abs() * members.len() as f64) as usize];
            rim = self.grow(node, members, if trial % 2 == 0 { any } else { rim });
            let cost = self.improve(node, members);
            if cost < least {
                (least, best) = (cost, members.iter().map(|&v| self.level.label(v)).collect());
            }
        }
        members.iter().zip(best).for_each(|(&vertex, label)| self.level.set(vertex, label));
    }

    /// Gives the first side half of the piece, breadth first from `seed`. Returns a far vertex.
    fn grow(&mut self, node: Node, members: &[u32], seed: u32) -> u32 {
        let (level, [first, second]) = (self.level, node.children().map(|child| child.label));
        members.iter().for_each(|&vertex| level.set(vertex, second));
        let (reached, mut seeds) = (&mut self.queued, [&seed].into_iter().chain(members));
        let (mut inside, mut outside, mut done) = (0, level.weight_of(members), 0);
        reached.clear();
        while inside < outside {
            let mut reach = |vertex: u32, reached: &mut Vec<u32>| {
                if level.label(vertex) == second {
                    level.set(vertex, node.label);
                    outside -= level.weight(vertex);
                    reached.push(vertex);
                }
            };
            match reached.get(done) {
                Some(&vertex) => {
                    level.graph.around(vertex).iter().for_each(|&other| reach(other, reached));
                    level.set(vertex, first);
                    (inside, done) = (inside + level.weight(vertex), done + 1);
                }
                None => reach(*seeds.next().expect("some weight is outside"), reached),
            }
        }
        reached.last().copied().unwrap_or(seed)
    }

    /// Moves the separator towards each side in turn while that helps, and returns its cost.
    pub(super) fn improve(&mut self, node: Node, members: &[u32]) -> f64 {
        let (level, mut split) = (self.level, Split::default());
        self.separator.clear();
        for &vertex in members {
            let (label, weight) = (level.label(vertex), level.weight(vertex));
            if label == node.label {
                self.separator.push(vertex);
                split.separator += weight;
            } else {
                split.sides[usize::from(label > node.label)] += weight;
            }
        }
        self.shed(node, &mut split);
        let (mut side, mut idle) = (usize::from(split.sides[1] < split.sides[0]), 0);
        for _ in 0..MOST_PASSES {
            let moved = self.pass(node, side, split);
            idle = if moved.cost() < PROGRESS * split.cost() { 0 } else { idle + 1 };
            (split, side) = (moved, 1 - side);
            if idle == 2 {
                break;
            }
        }
        split.cost()
    }

    /// Lets each side take, layer by layer, what touches only it. A pass would give one side
    /// vertices that lie far from it, among those that higher separators have released.
    fn shed(&mut self, node: Node, split: &mut Split) {
        let (level, children) = (self.level, node.children());
        let touches = |vertex: u32| {
            let mut touched = [false; 2];
            for label in level.graph.around(vertex).iter().map(|&other| level.label(other)) {
                touched[0] |= children[0].holds(label);
                touched[1] |= children[1].holds(label);
            }
            touched
        };
        let (reached, layer, unreached) = (&mut self.queued, &mut self.log, &mut self.gains);
        reached.clone_from(&self.separator);
        while !reached.is_empty() {
            layer.clear();
            for vertex in reached.drain(..) {
                let [first, second] = touches(vertex);
                unreached[vertex as usize] = i32::from(!first && !second);
                layer.extend((first != second).then_some((vertex, second.into())));
            }
            for (vertex, side) in layer.iter().map(|&(vertex, side)| (vertex, side as usize)) {
                if !touches(vertex)[1 - side] {
                    level.set(vertex, children[side].label);
                    split.separator -= level.weight(vertex);
                    split.sides[side] += level.weight(vertex);
                    reached.extend(level.graph.around(vertex).iter().filter(|&&other| {
                        level.label(other) == node.label
                            && std::mem::take(&mut unreached[other as usize]) == 1
                    }));
                }
            }
        }
        self.separator.retain(|&vertex| level.label(vertex) == node.label);
    }

    fn enqueue(&mut self, vertex: u32) {
        self.queue.push(i64::from(self.gains[vertex as usize]) << 32 | self.queued.len() as i64);
        self.queued.push(vertex);
    }

    /// Moves vertices of the separator to `side`, best first, and takes their neighbours on the
    /// other side into it. It goes on through losses for a while, then returns to the best cut.
    fn pass(&mut self, node: Node, side: usize, mut split: Split) -> Split {
        let (level, children) = (self.level, node.children());
        let (gaining, losing) = (children[side], children[1 - side]);
        let gain = |vertex: u32| {
            let pulled =
                |&other: &u32| u32::from(losing.holds(level.label(other))) * level.weight(other);
            level.weight(vertex) as i32
                - level.graph.around(vertex).iter().map(pulled).sum::<u32>() as i32
        };
        self.queue.clear();
        self.queued.clear();
        self.log.clear();
        for at in 0..self.separator.len() {
            let vertex = self.separator[at];
            self.gains[vertex as usize] = gain(vertex);
            self.enqueue(vertex);
        }
        let patience = MOST_LOSSES.min(5 + self.separator.len() * 6 / 5);
        let (mut best, mut least, mut kept, mut losses) = (split, split.cost(), 0, 0);
        while let Some(key) = self.queue.pop().filter(|_| losses < patience) {
            // Gains only rise, so a vertex's newest entry comes first and the others find it gone.
            let vertex = self.queued[key as u32 as usize];
            if level.label(vertex) != node.label {
                continue;
            }
            level.set(vertex, gaining.label);
            self.log.push((vertex, node.label));
            split.separator -= level.weight(vertex);
            split.sides[side] += level.weight(vertex);
            for &pulled in level.graph.around(vertex) {
                let (old, weight) = (level.label(pulled), level.weight(pulled));
                if !losing.holds(old) {
                    continue;
                }
                level.set(pulled, node.label);
                self.log.push((pulled, old));
                split.separator += weight;
                split.sides[1 - side] -= weight;
                for &other in level.graph.around(pulled) {
                    if level.label(other) == node.label {
                        self.gains[other as usize] += weight as i32;
                        self.enqueue(other);
                    }
                }
                self.gains[pulled as usize] = gain(pulled);
                self.enqueue(pulled);
            }
            losses += 1;
            let cost = split.cost();
            if cost < least {
                (best, least, kept, losses) = (split, cost, self.log.len(), 0);
            } else if cost > LOPSIDED && split.sides[side] > split.sides[1 - side] {
                break;
            }
        }
        self.log.drain(kept..).rev().for_each(|(vertex, label)| level.set(vertex, label));
        self.separator.extend(self.log.iter().filter(|e| e.1 != node.label).map(|e| e.0));
        self.separator.retain(|&vertex| level.label(vertex) == node.label);
        best
    }
}
