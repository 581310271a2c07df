use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::{Heap, Kind, NodeId, NonterminalId, SummaryId, Value};
use crate::classpath::ClassId;
use crate::numeric;

/// The roots, and for each node a label and two slots. A target beyond the last node is null.
#[derive(Clone, Debug)]
struct Graph {
    roots: [usize; 2],
    nodes: Vec<(u8, [usize; 2])>,
}

fn graphs(size: std::ops::RangeInclusive<usize>, labels: u8) -> impl Strategy<Value = Graph> {
    size.prop_flat_map(move |size| {
        let pair = || [0..=size, 0..=size];
        (pair(), prop::collection::vec((0..labels, pair()), size))
            .prop_map(|(roots, nodes)| Graph { roots, nodes })
    })
}

impl Graph {
    /// The heap in which node `i` has the number `order[i]`.
    fn heap(&self, order: &[usize]) -> Heap {
        let value = |target: usize| {
            order.get(target).map_or(Value::Null, |&at| Value::Node(NodeId::new(at)))
        };
        let mut heap = Heap::new(numeric::Kind::Intervals);
        for _ in order {
            heap.add(Kind::Hidden, ClassId(0), []);
        }
        for (&(label, slots), &at) in self.nodes.iter().zip(order) {
            let kind =
                if label == 2 { Kind::Edge(NonterminalId(0), SummaryId(0)) } else { Kind::Object };
            heap.define(NodeId::new(at), kind, ClassId(label.into()), slots.map(value));
        }
        heap.roots = self.roots.map(value).into();
        heap
    }

    fn key(&self, order: &[usize]) -> Vec<u8> {
        let mut heap = self.heap(order);
        heap.canonicalise();
        heap.key()
    }

    fn live(&self) -> Vec<usize> {
        let mut live: Vec<usize> = Vec::new();
        let mut pending = self.roots.to_vec();
        while let Some(node) = pending.pop() {
            if node < self.nodes.len() && !live.contains(&node) {
                live.push(node);
                pending.extend(self.nodes[node].1);
            }
        }
        live
    }

    /// By trying every bijection between the nodes that are no garbage.
    fn is_isomorphic(&self, other: &Self) -> bool {
        let (own, theirs) = (self.live(), other.live());
        let fits = |image: Vec<usize>| {
            let map = |node: usize| {
                own.iter()
                    .position(|&known| known == node)
                    .map_or(other.nodes.len(), |at| image[at])
            };
            self.roots.map(map) == other.roots
                && own.iter().all(|&node| {
                    (self.nodes[node].0, self.nodes[node].1.map(map)) == other.nodes[map(node)]
                })
        };
        own.len() == theirs.len() && permutations(&theirs).into_iter().any(fits)
    }
}

fn permutations(items: &[usize]) -> Vec<Vec<usize>> {
    items.iter().fold(vec![Vec::new()], |orders, &item| {
        let insert = |order: &Vec<usize>| {
            (0..=order.len())
                .map(|at| [&order[..at], &[item], &order[at..]].concat())
                .collect::<Vec<_>>()
        };
        orders.iter().flat_map(insert).collect()
    })
}

fn identity(graph: &Graph) -> Vec<usize> {
    (0..graph.nodes.len()).collect()
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn every_numbering_has_the_same_key(graph in graphs(0..=5, 3)) {
        let key = graph.key(&identity(&graph));
        prop_assert!(permutations(&identity(&graph)).iter().all(|order| graph.key(order) == key));
    }

    #[test]
    fn keys_are_equal_exactly_for_isomorphic_heaps(all in prop::collection::vec(graphs(1..=3, 2), 24)) {
        for (a, b) in all.iter().flat_map(|a| all.iter().map(move |b| (a, b))) {
            prop_assert_eq!(a.key(&identity(a)) == b.key(&identity(b)), a.is_isomorphic(b), "{:?} {:?}", a, b);
        }
    }

    #[test]
    fn one_changed_slot_changes_the_key_unless_isomorphic(graph in graphs(5..=5, 3), node in 0..5usize, slot in 0..2usize, target in 0..=5usize) {
        let mut other = graph.clone();
        other.nodes[node].1[slot] = target;
        prop_assert_eq!(graph.key(&identity(&graph)) == other.key(&identity(&other)), graph.is_isomorphic(&other));
    }

    #[test]
    fn a_key_decodes_to_its_heap(graph in graphs(0..=6, 3), number: i64) {
        let mut heap = graph.heap(&identity(&graph));
        heap.roots.extend([Value::Int(number), Value::Computed(number), Value::Float(number as u64), Value::AnyInt]);
        heap.canonicalise();
        let copy = Heap::decode(&heap.key(), &heap.summaries(), heap.numbers.clone());
        prop_assert_eq!(&copy.roots, &heap.roots);
        prop_assert!(heap.ids().all(|id| (copy.kind(id), copy.slots(id)) == (heap.kind(id), heap.slots(id))));
    }
}
