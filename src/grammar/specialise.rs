//! Turns a draft and one nonterminal for each of its calls into a production.
//!
//! The equalities are solved, contradictory cases vanish, and what remains on the parameters is
//! the profile of the head. This is the tracking automaton of the heap-automata paper.

use smallvec::SmallVec;

use super::derive::Draft;
use super::production::{
    CellPattern, EdgePattern, Part, Place, PositionId, Production, Profile, Term,
};
use crate::heap::NonterminalId;
use crate::ir::Relation;
use crate::spec::sid::{Arg, Sort};

const MAX_VARIABLES: usize = 250;

pub enum Rejected {
    /// No heap satisfies the case.
    Contradiction,
    /// The case is outside what a production can say.
    Unsupported(&'static str),
}

/// Union-find with offsets. Element 0 is null for references and zero for integers.
struct Classes(Vec<(usize, i64)>);

impl Classes {
    fn find(&self, arg: Arg) -> (usize, i64) {
        let (mut class, mut offset) = match arg {
            Arg::Null => (0, 0),
            Arg::Int(value) => (0, value),
            Arg::Var(var, offset) => (var.index() + 1, offset),
        };
        while self.0[class].0 != class {
            offset = offset.saturating_add(self.0[class].1);
            class = self.0[class].0;
        }
        (class, offset)
    }

    fn unite(&mut self, a: Arg, b: Arg) -> Result<(), Rejected> {
        let (a, b) = (self.find(a), self.find(b));
        let (kept, merged) = (a.min(b), a.max(b));
        if kept.0 != merged.0 {
            self.0[merged.0] = (kept.0, kept.1.saturating_sub(merged.1));
        }
        if kept.0 == merged.0 && kept.1 != merged.1 { Err(Rejected::Contradiction) } else { Ok(()) }
    }
}

fn number(known: &mut Vec<usize>, class: usize) -> u8 {
    let at = known.iter().position(|&other| other == class).unwrap_or_else(|| {
        known.push(class);
        known.len() - 1
    });
    at as u8
}

/// The argument of a call that stands at a place of its profile.
fn argument(profile: &Profile, args: &[Arg], place: Place) -> Arg {
    profile.places.iter().position(|&other| other == place).map_or(Arg::Null, |at| args[at])
}

fn solve(draft: &Draft, callees: &[(NonterminalId, &Profile)]) -> Result<Classes, Rejected> {
    let clause = &draft.clause;
    let mut classes = Classes((0..=clause.sorts.len()).map(|class| (class, 0)).collect());
    for &(a, _, b) in clause.pure.iter().filter(|pure| pure.1 == Relation::Eq) {
        classes.unite(a, b)?;
    }
    for ((_, args), (_, profile)) in clause.calls.iter().zip(callees) {
        for (&arg, &place) in args.iter().zip(&profile.places) {
            classes.unite(
                arg,
                if place == Place::Null { Arg::Null } else { argument(profile, args, place) },
            )?;
        }
    }
    Ok(classes)
}

/// `root` is the head's root parameter, and `head_sorts` are the sorts of its parameters. The
/// caller fills in `Production::head` once it has a name for the profile.
pub fn specialise(
    draft: &Draft,
    root: usize,
    head_sorts: &[Sort],
    positions: &[PositionId],
    callees: &[(NonterminalId, &Profile)],
) -> Result<(Profile, Production), Rejected> {
    let clause = &draft.clause;
    let classes = solve(draft, callees)?;
    let class = |arg: Arg| classes.find(arg).0;
    let is_ref = |arg: Arg| match arg {
        Arg::Var(var, _) => clause.sorts[var.index()] == Sort::Ref,
        _ => arg == Arg::Null,
    };
    let calls = || {
        clause
            .calls
            .iter()
            .zip(callees)
            .map(|((_, args), (id, profile))| (*id, *profile, &args[..]))
    };
    let tentacles = |profile: &'_ Profile, args: &[Arg]| -> SmallVec<[Arg; 6]> {
        (0..profile.owned.len())
            .map(|at| argument(profile, args, Place::Tentacle(at as u8)))
            .collect()
    };

    let mut owned = vec![false; classes.0.len()];
    let mut references = vec![0u32; classes.0.len()];
    let mut own = |class: usize| {
        if class == 0 || std::mem::replace(&mut owned[class], true) {
            Err(Rejected::Contradiction)
        } else {
            Ok(())
        }
    };
    for cell in &clause.cells {
        own(class(Arg::Var(cell.at, 0)))?;
        cell.fields.iter().for_each(|&(_, arg)| references[class(arg)] += 1);
    }
    let mut unequal: Vec<(usize, usize)> = Vec::new();
    for (_, profile, args) in calls() {
        for (at, arg) in tentacles(profile, args).into_iter().enumerate() {
            references[class(arg)] += u32::from(at > 0);
            if profile.owned[at] {
                own(class(arg))?;
            }
        }
        let side =
            |place| if place == Place::Null { 0 } else { class(argument(profile, args, place)) };
        unequal.extend(profile.distinct.iter().map(|&(a, b)| (side(a), side(b))));
    }
    let (apart, guards): (Vec<_>, Vec<_>) =
        clause.pure.iter().filter(|pure| pure.1 != Relation::Eq).partition(|pure| is_ref(pure.0));
    unequal.extend(apart.into_iter().map(|&(a, _, b)| (class(a), class(b))));
    if unequal.iter().any(|(a, b)| a == b) {
        return Err(Rejected::Contradiction);
    }

    let mut nodes = vec![class(clause.head[root])];
    let (mut unused, mut head_indices) = (Vec::new(), Vec::new());
    let mut place_of = |(&arg, &sort): (&Arg, &Sort)| match class(arg) {
        _ if sort == Sort::Index => {
            head_indices.push(arg);
            Place::Index(head_indices.len() as u8 - 1)
        }
        0 => Place::Null,
        class if owned[class] || references[class] > 0 => {
            Place::Tentacle(number(&mut nodes, class))
        }
        class => Place::Unused(number(&mut unused, class)),
    };
    let places: Vec<Place> = clause.head.iter().zip(head_sorts).map(&mut place_of).collect();
    let rank = nodes.len();
    let outside = |of: usize| {
        let parameter =
            clause.head.iter().zip(&places).find(|&(&arg, _)| is_ref(arg) && class(arg) == of);
        if of == 0 { Some(Place::Null) } else { parameter.map(|(_, &place)| place) }
    };
    // Cells differ from each other and from null anyway, and inner ones from all that is outside.
    let implied = |&&(a, b): &&(usize, usize)| (owned[a] || a == 0) && (owned[b] || b == 0);
    let visible = unequal
        .iter()
        .filter(|pair| !implied(pair))
        .filter_map(|&(a, b)| outside(a).zip(outside(b)));
    let mut distinct: Vec<_> = visible.map(|(a, b)| (a.min(b), a.max(b))).collect();
    distinct.sort_unstable();
    distinct.dedup();
    let profile = Profile {
        symbol: draft.head,
        places: places.clone(),
        owned: nodes.iter().map(|&class| owned[class]).collect(),
        distinct,
    };

    nodes.extend((1..owned.len()).filter(|&class| owned[class] && outside(class).is_none()));
    if nodes.len().max(clause.sorts.iter().filter(|&&sort| sort == Sort::Index).count())
        > MAX_VARIABLES
    {
        return Err(Rejected::Unsupported("has a case with too many variables"));
    }
    let mut indices = Vec::new();
    let mut term = |arg: Arg| match classes.find(arg) {
        (0, _) if is_ref(arg) => Ok(Term::Null),
        (0, value) => Ok(Term::Int(value)),
        (class, _) if is_ref(arg) => {
            let node =
                nodes.iter().position(|&other| other == class).map(|node| Term::Node(node as u8));
            node.ok_or(Rejected::Unsupported(
                "shares a reference that is neither a parameter nor one of its cells",
            ))
        }
        (class, offset) => Ok(Term::Index(number(&mut indices, class), offset)),
    };
    let node = |term: Term| {
        if let Term::Node(node) = term { Ok(node) } else { Err(Rejected::Contradiction) }
    };
    let head_indices = head_indices.into_iter().map(&mut term).collect::<Result<_, _>>()?;
    let mut cells = Vec::new();
    for (cell, &position) in clause.cells.iter().zip(positions) {
        // A reference that is named once and never described is as good as not named.
        let says_nothing = |arg: Arg| {
            is_ref(arg)
                && references[class(arg)] == 1
                && !owned[class(arg)]
                && outside(class(arg)).is_none()
        };
        let fields = cell.fields.iter().filter(|field| !says_nothing(field.1));
        let fields =
            fields.map(|&(field, arg)| Ok((field, term(arg)?))).collect::<Result<_, _>>()?;
        cells.push(CellPattern {
            at: node(term(Arg::Var(cell.at, 0))?)?,
            class: cell.class,
            position,
            fields,
        });
    }
    let mut edges = Vec::new();
    for (nonterminal, profile, args) in calls() {
        let tentacles = tentacles(profile, args);
        let indices =
            args.iter().zip(&profile.places).filter(|(_, place)| matches!(place, Place::Index(_)));
        let slots = tentacles[1..].iter().chain(indices.map(|(arg, _)| arg)).map(|&arg| term(arg));
        let slots = slots.collect::<Result<_, _>>()?;
        edges.push(EdgePattern { nonterminal, root: node(term(tentacles[0])?)?, slots });
    }
    let mut open_guards = Vec::new();
    for &(a, relation, b) in guards {
        match (classes.find(a), classes.find(b)) {
            (x, y) if x.0 != y.0 => open_guards.push((term(a)?, relation, term(b)?)),
            (x, y) if relation.holds(x.1.cmp(&y.1)) => {}
            _ => return Err(Rejected::Contradiction),
        }
    }
    debug_assert!(nodes.len() >= rank);
    let production = Production {
        head: NonterminalId::default(),
        head_indices,
        walk: walk(&cells, &edges)
            .ok_or(Rejected::Unsupported("has a part that its root does not lead to"))?,
        cells,
        edges,
        guards: open_guards,
        references: nodes.iter().map(|&class| references[class]).collect(),
        indices: indices.len(),
        prefix: draft.prefix,
        path: draft.path,
    };
    Ok((profile, production))
}

fn walk(cells: &[CellPattern], edges: &[EdgePattern]) -> Option<SmallVec<[Part; 4]>> {
    let mut known = vec![Term::Node(0)];
    let mut order = SmallVec::new();
    while order.len() < cells.len() + edges.len() {
        let mut parts = (0..cells.len()).map(Part::Cell).chain((0..edges.len()).map(Part::Edge));
        let start = |part: Part| match part {
            Part::Cell(cell) => cells[cell].at,
            Part::Edge(edge) => edges[edge].root,
        };
        let part = parts
            .find(|part| !order.contains(part) && known.contains(&Term::Node(start(*part))))?;
        match part {
            Part::Cell(cell) => known.extend(cells[cell].fields.iter().map(|field| field.1)),
            Part::Edge(edge) => known.extend(edges[edge].slots.iter().copied()),
        }
        order.push(part);
    }
    Some(order)
}
