//! Turns a nonterminal for "all that lies above this node" into a segment of the shape below it.
//!
//! `above` is a context of `whole` if each of its rules is a rule of `whole` with one recursive
//! hyperedge left out, and goes on upwards or ends with null, in both variants. It may lack such
//! rules only where the hole's index is too small for any ancestor. So beyond its first step, a
//! context is exactly a segment.

use super::graph::{Base, Edge, Grammar, Graph, Index, Node, Selector, Untranslatable};

const MAX_CASES: usize = 60;
/// The variable for the top of a segment. No name in Attestor's files has a space.
pub const TOP: &str = " top";

fn only_object(grammar: &Grammar, label: &str) -> Option<usize> {
    let tentacles = &grammar[label].tentacles;
    let mut objects = (0..tentacles.len()).filter(|&at| !tentacles[at].is_constant());
    objects.next().filter(|_| objects.next().is_none())
}

/// The rules by which `above` goes on upwards, if it is a context of `whole`.
fn steps(grammar: &Grammar, above: &str, whole: &str) -> Option<Vec<Graph>> {
    let at = only_object(grammar, above)?;
    let (upward, below) = (&grammar[above].owned[at], &grammar[whole]);
    let fits = below.tentacles == grammar[above].tentacles && below.owned[at].is_disjoint(upward);
    fits.then_some(())?;
    let holes = || {
        let rules = below.rules.iter();
        let edges = rules.flat_map(|rule| (0..rule.edges.len()).map(move |edge| (rule, edge)));
        edges.filter(|(rule, edge)| rule.edges[*edge].label == whole)
    };
    let lowest = holes().map(|(rule, _)| rule.index.as_ref().map(|index| index.offset)).min()?;
    let keys: Vec<String> = grammar[above].rules.iter().map(Graph::key).collect();
    let (mut steps, mut explained) = (Vec::new(), Vec::new());
    for (rule, edge) in holes() {
        let mut step = rule.clone();
        let (hole, parent) = (step.edges.remove(edge), rule.externals[at]);
        let given = rule.selectors.iter().filter(|selector| selector.origin == hole.tentacles[at]);
        let given: std::collections::BTreeSet<_> = given.map(|it| it.field.clone()).collect();
        let mut links = rule.selectors.iter().filter(|it| it.origin == hole.tentacles[at]);
        (given == *upward && links.all(|link| link.target == parent)).then_some(())?;
        (step.externals, step.index) = (hole.tentacles, hole.index);
        let mut end = step.clone();
        let target = end.add(Node::Null);
        let ends = upward.iter().map(|it| Selector { origin: parent, field: it.clone(), target });
        end.selectors.extend(ends);
        let (tentacles, index) = (rule.externals.clone(), rule.index.clone());
        step.edges.push(Edge { label: above.to_owned(), tentacles, index });
        let variants = [step.key(), end.key()];
        let is_low =
            |index: &Index| matches!(index.base, Base::Zero(_)) && Some(index.offset) < lowest;
        match variants.iter().filter(|key| keys.contains(key)).count() {
            2 => steps.push(step),
            0 if step.index.as_ref().is_some_and(is_low) => {}
            _ => return None,
        }
        explained.extend(variants);
    }
    let starts_at_root = below.rules.iter().all(|rule| rule.has_selector_at(rule.externals[at]));
    (starts_at_root && keys.iter().all(|key| explained.contains(key))).then_some(steps)
}

pub fn is_context(grammar: &Grammar, label: &str) -> bool {
    grammar.keys().any(|whole| steps(grammar, label, whole).is_some())
}

/// Replaces the last hyperedge of the heap, which is a context of `whole`, by a segment.
fn close(grammar: &Grammar, heap: &mut Graph, whole: &str) -> Option<()> {
    let above = heap.edges.pop()?;
    let at = only_object(grammar, &above.label)?;
    let (origin, number) = (above.tentacles[at], heap.segments.len());
    let top = heap.add(heap.nodes[origin].clone());
    heap.described.push(top);
    heap.variables.push((format!("{TOP}{number}"), top));
    let height = Index { base: Base::Unknown(format!("top{number}")), offset: 0 };
    let mut hole = Edge { label: whole.to_owned(), ..above.clone() };
    let mut start = Edge { index: above.index.as_ref().map(|_| height), ..hole.clone() };
    start.tentacles[at] = top;
    for field in &grammar[&above.label].owned[at] {
        let target = heap.add(heap.nodes[origin].clone());
        heap.selectors.push(Selector { origin, field: field.clone(), target });
        heap.described.push(target);
        hole.tentacles.push(target);
        start.tentacles.push(heap.add(Node::Null));
    }
    heap.segments.push([start, hole]);
    Some(())
}

/// The cases of a heap in which no hyperedge is a context. The tentacles of their segments end
/// with the values of the fields that the shape lacks at its root, in the order of their names.
pub fn eliminate(grammar: &Grammar, heap: &Graph) -> Result<Vec<Graph>, Untranslatable> {
    let mut cases = vec![heap.clone()];
    for (at, edge) in heap.edges.iter().enumerate().rev() {
        let of = |whole| Some((whole, steps(grammar, &edge.label, whole)?));
        let Some((whole, steps)) = grammar.keys().map(String::as_str).find_map(of) else {
            continue;
        };
        let unfold = |(case, step): (&Graph, &Graph)| {
            let mut case = case.unfolded(at, step);
            close(grammar, &mut case, whole).map(|()| case)
        };
        let pairs = cases.iter().flat_map(|case| steps.iter().map(move |step| (case, step)));
        cases = (pairs.map(unfold).collect::<Option<Vec<_>>>())
            .filter(|cases| cases.len() <= MAX_CASES)
            .ok_or_else(|| Untranslatable("a heap has too many contexts".to_owned()))?;
    }
    Ok(cases)
}
