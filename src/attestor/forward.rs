//! Rewrites a grammar so that every rule has a field of its nonterminal's root. The languages stay.
//!
//! Any other rule, such as one that joins two segments, is unfolded at the root. Each case must
//! then be derivable with a forward rule on top, or else it becomes a forward rule itself. Below
//! that top, the derivation may use all rules: it describes fewer fields there, so by induction on
//! their number the forward rules alone derive the same heaps.

use super::graph::{Edge, Grammar, Graph, Node, Selector, Untranslatable, used_by};

const MAX_NEW_RULES: usize = 24;
const MAX_UNFOLDINGS: usize = 4;
const MAX_PARSER_STEPS: usize = 200_000;

/// The first tentacle that gets fields.
pub fn root(grammar: &Grammar, label: &str) -> Option<usize> {
    grammar[label].owned.iter().position(|fields| !fields.is_empty())
}

fn is_forward(grammar: &Grammar, label: &str, rule: &Graph) -> bool {
    root(grammar, label).is_some_and(|root| rule.has_selector_at(rule.externals[root]))
}

fn forward<'g>(grammar: &'g Grammar, label: &'g str) -> impl Iterator<Item = &'g Graph> {
    grammar[label].rules.iter().filter(move |rule| is_forward(grammar, label, rule))
}

/// A derivation in the making, whose nodes are being bound to those of the target.
#[derive(Clone)]
struct Parse {
    /// The selectors and hyperedges that are still to be found.
    wanted: Graph,
    images: Vec<Option<usize>>,
    /// The selectors and hyperedges of the target that are not found yet.
    selectors: Vec<usize>,
    edges: Vec<usize>,
}

struct Parser<'p> {
    grammar: &'p Grammar,
    target: &'p Graph,
    steps: &'p mut usize,
}

impl Parser<'_> {
    fn bind(&self, parse: &mut Parse, node: usize, image: usize) -> bool {
        parse.images.resize(parse.wanted.nodes.len(), None);
        let (own, theirs) = (&parse.wanted.nodes[node], &self.target.nodes[image]);
        match own {
            _ if own.is_constant() => own == theirs,
            _ => *parse.images[node].get_or_insert(image) == image,
        }
    }

    fn selector(&mut self, parse: &Parse, wanted: &Selector) -> bool {
        (0..parse.selectors.len()).any(|at| {
            let found = &self.target.selectors[parse.selectors[at]];
            let origin = parse.images.get(wanted.origin).copied().flatten();
            let fits = found.field == wanted.field
                && origin.is_none_or(|origin| origin == found.origin)
                && self.target.nodes[found.origin] == parse.wanted.nodes[wanted.origin];
            fits && {
                let mut parse = parse.clone();
                parse.selectors.swap_remove(at);
                self.bind(&mut parse, wanted.origin, found.origin)
                    && self.bind(&mut parse, wanted.target, found.target)
                    && self.solve(parse)
            }
        })
    }

    fn edge(&mut self, parse: &Parse, at: usize) -> bool {
        let (target, grammar, label) = (self.target, self.grammar, &parse.wanted.edges[at].label);
        let as_it_is = (0..parse.edges.len()).any(|other| {
            let found = &target.edges[parse.edges[other]];
            found.label == *label && {
                let mut parse = parse.clone();
                parse.edges.swap_remove(other);
                let pairs = parse.wanted.edges.remove(at).tentacles.into_iter();
                pairs.zip(&found.tentacles).all(|(node, &image)| self.bind(&mut parse, node, image))
                    && self.solve(parse)
            }
        });
        let room = parse.selectors.len() + parse.edges.len() + 1 - parse.wanted.items();
        as_it_is
            || grammar[label].rules.iter().any(|rule| {
                // A rule of one hyperedge makes no progress.
                (!rule.selectors.is_empty() || rule.items() > 1)
                    && rule.items() <= room
                    && self
                        .solve(Parse { wanted: parse.wanted.unfolded(at, rule), ..parse.clone() })
            })
    }

    fn solve(&mut self, mut parse: Parse) -> bool {
        *self.steps += 1;
        let left = parse.selectors.len() + parse.edges.len();
        if *self.steps > MAX_PARSER_STEPS || parse.wanted.items() > left {
            return false;
        }
        if let Some(selector) = parse.wanted.selectors.pop() {
            return self.selector(&parse, &selector);
        }
        if parse.wanted.edges.is_empty() { left == 0 } else { self.edge(&parse, 0) }
    }
}

fn is_derivable(grammar: &Grammar, label: &str, target: &Graph, steps: &mut usize) -> bool {
    let mut parser = Parser { grammar, target, steps };
    forward(grammar, label).any(|rule| {
        let mut parse = Parse {
            wanted: rule.clone(),
            images: Vec::new(),
            selectors: (0..target.selectors.len()).collect(),
            edges: (0..target.edges.len()).collect(),
        };
        let mut externals = rule.externals.iter().zip(&target.externals);
        externals.all(|(&node, &image)| parser.bind(&mut parse, node, image)) && parser.solve(parse)
    })
}

/// The unfoldings of a rule that have a field of the node.
fn cases(grammar: &Grammar, rule: &Graph, node: usize, depth: usize) -> Option<Vec<Graph>> {
    if rule.has_selector_at(node) {
        return Some(vec![rule.clone()]);
    }
    let &(edge, _) = rule.owners(grammar, node).first().filter(|_| depth < MAX_UNFOLDINGS)?;
    let Edge { label, .. } = &rule.edges[edge];
    grammar[label].definition.is_none().then_some(())?;
    let mut all = Vec::new();
    for body in forward(grammar, label) {
        all.extend(cases(grammar, &rule.unfolded(edge, body), node, depth + 1)?);
        (all.len() <= 16 * MAX_NEW_RULES).then_some(())?;
    }
    Some(all)
}

/// A forward rule that is lacking, with its label.
fn lacking(
    grammar: &Grammar,
    labels: &[String],
    steps: &mut usize,
) -> Result<Option<(String, Graph)>, Untranslatable> {
    for label in labels {
        let refuse = |why: &str| Untranslatable(format!("the nonterminal `{label}` {why}"));
        let root = root(grammar, label).ok_or_else(|| refuse("gives no tentacle a field"))?;
        let rules = grammar[label].rules.iter();
        let mut others: Vec<_> = rules.filter(|rule| !is_forward(grammar, label, rule)).collect();
        // Joins come first, since the rules that they add are the most general.
        others.sort_by_key(|rule| rule.selectors.len());
        for rule in others {
            let used = used_by(grammar, std::iter::once(label.as_str()));
            if used.iter().flat_map(|&it| &grammar[it].rules).any(|rule| rule.index.is_some()) {
                return Err(refuse("has indices and a rule that does not start at its root"));
            }
            let cases = cases(grammar, rule, rule.externals[root], 0)
                .ok_or_else(|| refuse("has a rule that cannot be unfolded at its root"))?;
            let new = cases.into_iter().find(|case| !is_derivable(grammar, label, case, steps));
            if let Some(case) = new {
                return Ok(Some((label.clone(), case)));
            }
        }
    }
    Ok(None)
}

/// The part of the grammar that the label needs, with forward rules only.
pub fn normalise(grammar: &Grammar, label: &str) -> Result<Grammar, Untranslatable> {
    let used = used_by(grammar, std::iter::once(label));
    let labels: Vec<String> = used.into_iter().rev().map(str::to_owned).collect();
    let mut grammar: Grammar = labels.iter().map(|it| (it.clone(), grammar[it].clone())).collect();
    for (label, nonterminal) in &grammar {
        let refuse = |why: &str| Err(Untranslatable(format!("the nonterminal `{label}` {why}")));
        for rule in &nonterminal.rules {
            let types = rule.externals.iter().map(|&node| &rule.nodes[node]);
            let gives = |&node: &usize| {
                rule.has_selector_at(node) || !rule.owners(&grammar, node).is_empty()
            };
            if nonterminal.definition.is_some() {
                return refuse("is predefined and has further rules");
            } else if !types.eq(&nonterminal.tentacles as &[Node]) {
                return refuse("has tentacles whose types differ from rule to rule");
            } else if !rule
                .externals
                .iter()
                .map(gives)
                .eq(nonterminal.owned.iter().map(|it| !it.is_empty()))
            {
                return refuse("has a tentacle that gets fields from some rules only");
            }
        }
    }
    let mut steps = 0;
    for _ in 0..MAX_NEW_RULES {
        let Some((label, rule)) = lacking(&grammar, &labels, &mut steps)? else {
            for label in &labels {
                let rules = forward(&grammar, label).cloned().collect();
                grammar.entry(label.clone()).or_default().rules = rules;
            }
            return Ok(grammar);
        };
        grammar.entry(label).or_default().rules.push(rule);
    }
    Err(Untranslatable(format!("the rules of `{label}` cannot all be made to start at one root")))
}
