//! The indeterminates of a model, and the polynomial that each node of the graph is in them.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;

use super::expansion::{Expansion, NODES_PER_TERM, Terms, check_degree};
use super::scales::Scales;
use super::supports::Supports;
use crate::model::graph::algebra::Grid;
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, NODE_BYTES, Node, Scalar};
use crate::model::syntax::Declaration;
use crate::model::values::quantity::Item;
use crate::model::values::value::Value;
use crate::polynomial::{Exponents, Span};

/// One declaration among the `indeterminates`.
struct Group {
    declaration: &'static Declaration,
    indices: Range<u32>,
    is_scalar: bool,
}

#[derive(Default)]
pub struct Symbols {
    groups: Vec<Group>,
    /// That of each leaf which stands for a polynomial, and of each node that has been expanded.
    known: HashMap<u32, Rc<Expansion>>,
    /// For the nodes so far: whether an indeterminate enters it.
    is_symbolic: Vec<bool>,
    pub scales: Scales,
    pub supports: Supports,
}

/// The most that a node's expansion can be.
#[derive(Clone)]
struct Extent {
    terms: f64,
    span: Span,
}

impl Extent {
    fn new(terms: f64, span: Span) -> Self {
        Self { terms: terms.min(span.count()), span }
    }

    fn of(expansion: &Expansion) -> Self {
        Self { terms: expansion.0.len() as f64, span: Span::around(expansion.monomials()) }
    }

    /// A power has at most a term for each way to choose so many of the base's.
    fn pow(&self, exponent: u32) -> Self {
        let choices = Span::choices(self.terms.max(1.0) as u64 - 1, exponent.into());
        Self::new(choices, self.span.pow(exponent))
    }
}

/// A node with an indeterminate in it, unless it is a sum.
fn as_power(node: &Node) -> Result<(Scalar, u32), Fault> {
    match node {
        &Node::Apply(Function::Power(exponent), ref base) if exponent >= 0.0 && exponent.fract() == 0.0 => {
            Ok((base[0], exponent as u32))
        }
        Node::Apply(Function::Power(exponent), _) => Err(Fault::Invalid(format!(
            "a polynomial has the power {exponent}, and only whole ones from 0 up keep it one"
        ))),
        _ => Err(Fault::Invalid("an indeterminate stands inside a function that is no polynomial".into())),
    }
}

impl Symbols {
    /// Gives an indeterminate its indices.
    pub fn declare(&mut self, declaration: &'static Declaration, length: usize, is_scalar: bool) {
        let first = self.count();
        self.groups.push(Group { declaration, indices: first..first + length as u32, is_scalar });
    }

    pub fn count(&self) -> u32 {
        self.groups.last().map_or(0, |group| group.indices.end)
    }

    /// Those of the indeterminates in these slots.
    pub fn indices(&self, slots: &[usize]) -> Vec<u32> {
        let groups = self.groups.iter().filter(|group| slots.contains(&group.declaration.slot));
        groups.flat_map(|group| group.indices.clone()).collect()
    }

    /// That of a monomial in a place, in the model's own names and without those of any rows.
    pub fn coefficient_name(&self, monomial: &Exponents, place: &str) -> String {
        let own = Exponents::new(monomial.powers().filter(|&(index, _)| index < self.count()));
        let text = own.spell(|index| {
            let Group { declaration, indices, is_scalar } =
                &self.groups[self.groups.partition_point(|group| group.indices.end <= index)];
            if *is_scalar {
                declaration.name.into()
            } else {
                format!("{}[{}]", declaration.name, index - indices.start)
            }
        });
        format!("the coefficient of {text} in {place}")
    }

    /// Gives each indeterminate its value. The graph must have all its variables.
    pub fn bind(&mut self, slots: &mut [Item], graph: &mut Graph) {
        self.scales = Scales::new(self.count());
        for k in 0..self.groups.len() {
            let Group { declaration, ref indices, is_scalar } = self.groups[k];
            let alone = |index| Expansion(vec![(Exponents::indeterminate(index), Scalar::constant(1.0))]);
            let entries: Vec<_> = indices.clone().map(|index| self.leaf(alone(index), graph)).collect();
            let value = Value::new(Grid::new(entries.len(), 1, entries), graph);
            slots[declaration.slot] = Item::Array(if is_scalar { value.into_scalar() } else { value }.into());
        }
    }

    /// A node that stands for this polynomial.
    pub fn leaf(&mut self, expansion: Expansion, graph: &mut Graph) -> Scalar {
        if expansion.degree() == 0 {
            return expansion.coefficient(&Exponents::ONE);
        }
        let leaf = graph.hidden_variable();
        self.keep(leaf.node, expansion, graph);
        leaf
    }

    fn keep(&mut self, node: u32, expansion: Expansion, graph: &mut Graph) {
        graph.account.charge(NODE_BYTES * expansion.0.len() as f64);
        self.known.insert(node, Rc::new(expansion));
    }

    /// Whether an indeterminate enters any of these.
    pub fn enter(&mut self, entries: &[Scalar], graph: &Graph) -> bool {
        if self.groups.is_empty() {
            return false;
        }
        for (id, node) in (0..).zip(&graph.nodes).skip(self.is_symbolic.len()) {
            let mut is_symbolic = *node == Node::Leaf && self.known.contains_key(&id);
            node.for_each_input(|input| is_symbolic |= self.is_symbolic[input as usize]);
            self.is_symbolic.push(is_symbolic);
        }
        entries.iter().any(|entry| self.is_symbolic[entry.node as usize])
    }

    /// That of a node whose own is known, or that has no indeterminate.
    fn ready(&self, node: u32) -> Rc<Expansion> {
        let constant = || Rc::new(Expansion::constant(Scalar { coefficient: 1.0, node }));
        self.known.get(&node).cloned().unwrap_or_else(constant)
    }

    pub fn expand(&mut self, scalar: Scalar, graph: &mut Graph) -> Result<Expansion, Fault> {
        if scalar.is_zero() || !self.enter(&[scalar], graph) {
            return Ok(Expansion::constant(scalar));
        }
        let mut due = BTreeSet::new();
        let mut open = vec![scalar.node];
        while let Some(id) = open.pop() {
            if self.is_symbolic[id as usize] && !self.known.contains_key(&id) && due.insert(id) {
                graph.nodes[id as usize].for_each_input(|input| open.push(input));
            }
        }
        self.check_sizes(&due, graph)?;
        for id in due {
            let expansion = if let Node::Sum(terms) = &graph.nodes[id as usize] {
                let mut sum = Terms::default();
                for term in terms {
                    sum.add_product(term.coefficient, &self.ready(term.a), &self.ready(term.b), graph)?;
                }
                sum.finish(graph)?
            } else {
                let (base, exponent) = as_power(&graph.nodes[id as usize])?;
                self.multiple(base).pow(exponent, graph)?
            };
            self.keep(id, expansion, graph);
        }
        Ok(self.multiple(scalar))
    }

    fn multiple(&self, Scalar { coefficient, node }: Scalar) -> Expansion {
        let mut expansion = Expansion::clone(&self.ready(node));
        expansion.0.iter_mut().for_each(|(_, term)| term.coefficient *= coefficient);
        expansion
    }

    /// Refuses a product that would not fit, before any of its factors is multiplied out.
    fn check_sizes(&self, due: &BTreeSet<u32>, graph: &Graph) -> Result<(), Fault> {
        let mut extents = HashMap::new();
        for &id in due {
            let node = &graph.nodes[id as usize];
            node.for_each_input(|input| {
                extents.entry(input).or_insert_with(|| Extent::of(&self.ready(input)));
            });
            let extent = if let Node::Sum(terms) = node {
                let factors = terms.iter().map(|term| (&extents[&term.a], &extents[&term.b]));
                let count = factors.clone().map(|(a, b)| a.terms * b.terms).sum();
                Extent::new(count, Span::join(factors.map(|(a, b)| a.span.times(&b.span))))
            } else {
                let (base, exponent) = as_power(node)?;
                extents[&base.node].pow(exponent)
            };
            check_degree(*extent.span.degrees().end())?;
            graph.fit(NODES_PER_TERM * extent.terms, || {
                format!("a polynomial of up to {} terms", Span::spell(extent.terms))
            })?;
            extents.insert(id, extent);
        }
        Ok(())
    }
}
