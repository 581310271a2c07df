//! Random statements on random graphs: one of the structures must always cover the store.

use super::graph::{Graph, Set, Target};
use crate::random::Random;

struct Run {
    random: Random,
    has_cycles: bool,
    edges: Vec<Vec<Target>>,
    /// The cell of each constant.
    constants: Vec<usize>,
    graph: Graph,
}

impl Run {
    fn reach(&self, from: Target) -> Set {
        let (mut seen, mut pending) = (Set::default(), vec![from]);
        while let Some(next) = pending.pop() {
            if let Some(cell) = next.filter(|_| !seen.has(next)) {
                seen = seen.or(Set::of(next));
                pending.extend(&self.edges[cell]);
            }
        }
        seen
    }

    fn fits(&self, graph: &Graph, cell: usize, individual: usize) -> bool {
        let name = graph.name(individual);
        let sides: Vec<Set> = self.edges[cell].iter().map(|&to| self.reach(to)).collect();
        let mut roots = self.constants.iter().enumerate();
        roots.all(|(root, &own)| name.is_below(root) == self.reach(Some(own)).has(Some(cell)))
            && (name.cyclic || sides.iter().all(|side| !side.has(Some(cell))))
            && (name.forks || !matches!(sides[..], [left, right] if left.meets(right)))
    }

    fn is_covered_by(&self, graph: &Graph) -> bool {
        let live =
            self.constants.iter().fold(Set::default(), |all, &it| all.or(self.reach(Some(it))));
        let mut places = vec![Set::default(); self.edges.len()];
        for cell in live.iter() {
            let constant = self.constants.iter().position(|&own| own == cell);
            let range = constant.map_or(graph.summaries(), |at| at..at + 1);
            places[cell] = range.filter(|&at| self.fits(graph, cell, at)).collect();
        }
        for cell in (0..self.edges.len()).flat_map(|_| live.iter()) {
            let has_edges = |&at: &usize| {
                let mut edges = self.edges[cell].iter().enumerate();
                edges.all(|(field, to)| {
                    graph.targets(at, field).meets(to.map_or(Set::NULL, |to| places[to]))
                })
            };
            places[cell] = places[cell].iter().filter(has_edges).collect();
        }
        live.iter().all(|cell| !places[cell].is_empty())
    }

    fn go_on(&mut self, cases: impl IntoIterator<Item = Graph>, what: &str) {
        let covering = cases.into_iter().find(|case| self.is_covered_by(case));
        self.graph =
            covering.unwrap_or_else(|| panic!("{what} loses {:?} in {:?}", self.edges, self.graph));
    }

    fn load(&mut self, x: usize, field: usize) -> Target {
        let (cell, graph) = (self.edges[self.constants[x]][field], self.graph.clone());
        let known = self.constants.iter().position(|&own| Some(own) == cell);
        let Some(cell) = cell.filter(|_| known.is_none()) else {
            self.go_on(graph.with_target(x, field, known), "a load");
            return known;
        };
        self.constants.push(cell);
        let summaries = graph.targets(x, field).iter().filter(|at| graph.summaries().contains(at));
        self.go_on(
            summaries.flat_map(|at| graph.materialised(at, Some((x, field))).unwrap()),
            "a focus",
        );
        Some(self.constants.len() - 1)
    }

    fn step(&mut self) {
        let (count, fields) = (self.constants.len(), self.graph.fields);
        let (x, y, field) =
            (self.random.below(count), self.random.below(count), self.random.below(fields));
        match self.random.below(6) {
            choice if count == 0 || choice == 0 && count < 4 => {
                self.constants.push(self.edges.len());
                self.edges.push(vec![None; fields]);
                self.go_on(self.graph.allocated(), "an allocation");
            }
            choice if count > 4 || choice < 2 && count > 2 => {
                let kept: Vec<usize> = (0..count).filter(|&at| at != x).collect();
                self.constants.remove(x);
                self.go_on(self.graph.blurred(&kept, |_| 0), "blurring");
            }
            0..=2 => drop(self.load(x, field)),
            choice => {
                if let Some(old) = self.load(x, field) {
                    self.edges[self.constants[x]][field] = None;
                    self.go_on(self.graph.unlinked(x, field, old).unwrap(), "a removal");
                }
                if choice > 3 && (self.has_cycles || !self.graph.name(x).is_below(y)) {
                    self.edges[self.constants[x]][field] = Some(self.constants[y]);
                    self.go_on(self.graph.linked(x, field, y), "an addition");
                }
            }
        }
    }
}

#[test]
fn the_transformers_of_graphs_lose_no_store() {
    for seed in 0..3000 {
        let graph = Graph::new(if seed % 3 == 0 { 1 } else { 2 });
        let mut run = Run {
            random: Random(0x9e37_79b9_7f4a_7c15u64.wrapping_mul(seed + 1)),
            has_cycles: seed % 2 == 0,
            edges: Vec::new(),
            constants: Vec::new(),
            graph,
        };
        (0..120).for_each(|_| run.step());
    }
}
