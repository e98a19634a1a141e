//! The indeterminates of a model, and the leaves of the graph that stand for polynomials in them.

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::rc::Rc;

use super::expansion::Expansion;
use super::supports::Supports;
use crate::model::graph::algebra::Grid;
use crate::model::graph::function::Function;
use crate::model::graph::{Fault, Graph, NODE_BYTES, Node, Scalar};
use crate::model::syntax::Declaration;
use crate::model::values::quantity::Item;
use crate::model::values::value::Value;
use crate::polynomial::{Chart, Exponents, Polynomial};

/// One declaration among the `indeterminates`.
struct Group {
    declaration: &'static Declaration,
    indices: Range<u32>,
    is_scalar: bool,
}

pub enum Leaf {
    Indeterminate(u32),
    Data(Polynomial),
    Series(Series),
}

/// A polynomial whose coefficients may hold variables.
pub struct Series {
    pub chart: Chart,
    pub terms: Expansion,
    /// The numbers of the polynomial variables that it is made from.
    pub owners: BTreeSet<usize>,
}

#[derive(Default)]
pub struct Symbols {
    groups: Vec<Group>,
    leaves: HashMap<u32, Rc<Leaf>>,
    /// For the nodes so far: whether an indeterminate enters it, and whether a variable does.
    kinds: Vec<(bool, bool)>,
    /// The expansions of nodes in the latest chart.
    pub(super) known: (Chart, HashMap<u32, Rc<Expansion>>),
    pub supports: Supports,
}

/// A node with an indeterminate in it, unless it is a sum or a leaf.
pub fn as_power(node: &Node) -> Result<(Scalar, u32), Fault> {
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

    /// As the model writes it.
    pub fn name(&self, index: u32) -> String {
        let Group { declaration, indices, is_scalar } =
            &self.groups[self.groups.partition_point(|group| group.indices.end <= index)];
        if *is_scalar {
            declaration.name.into()
        } else {
            format!("{}[{}]", declaration.name, index - indices.start)
        }
    }

    /// That of a term in a place, in the model's own names and without those of any rows.
    pub fn coefficient_name(&self, term: &Exponents, chart: &Chart, place: &str) -> String {
        let own = Exponents::new(term.powers().filter(|&(index, _)| index < self.count()));
        format!(
            "the coefficient of {} in {place}",
            own.spell(|index| chart.axis(index).spell(&self.name(index)))
        )
    }

    /// Gives each indeterminate its value. The graph must have all its variables.
    pub fn bind(&mut self, slots: &mut [Item], graph: &mut Graph) {
        for k in 0..self.groups.len() {
            let Group { declaration, ref indices, is_scalar } = self.groups[k];
            let entries: Vec<_> =
                indices.clone().map(|index| self.add(Leaf::Indeterminate(index), 1, graph)).collect();
            let value = Value::new(Grid::new(entries.len(), 1, entries), graph);
            slots[declaration.slot] = Item::Array(if is_scalar { value.into_scalar() } else { value }.into());
        }
    }

    fn add(&mut self, leaf: Leaf, terms: usize, graph: &mut Graph) -> Scalar {
        graph.account.charge(NODE_BYTES * terms as f64);
        let scalar = graph.hidden_variable();
        self.leaves.insert(scalar.node, Rc::new(leaf));
        scalar
    }

    /// A node that stands for this polynomial.
    pub fn data(&mut self, p: Polynomial, graph: &mut Graph) -> Scalar {
        let terms = p.iter().len();
        if p.degree() == 0 {
            Scalar::constant(p.coefficient(&Exponents::ONE))
        } else {
            self.add(Leaf::Data(p), terms, graph)
        }
    }

    /// Likewise.
    pub fn series(&mut self, series: Series, graph: &mut Graph) -> Scalar {
        match series.terms.0.len() {
            _ if series.terms.degree() == 0 => series.terms.coefficient(&Exponents::ONE),
            terms => self.add(Leaf::Series(series), terms, graph),
        }
    }

    pub fn leaf(&self, node: u32) -> Option<Rc<Leaf>> {
        self.leaves.get(&node).cloned()
    }

    /// Whether an indeterminate enters any of these.
    pub fn enter(&mut self, entries: &[Scalar], graph: &Graph) -> bool {
        if self.groups.is_empty() {
            return false;
        }
        for (id, node) in (0..).zip(&graph.nodes).skip(self.kinds.len()) {
            let mut kind = match self.leaves.get(&id).map(|leaf| &**leaf) {
                Some(Leaf::Series(Series { terms, .. })) => {
                    (true, terms.0.iter().any(|(_, it)| self.varies(it.node)))
                }
                Some(_) => (true, false),
                None => (false, *node == Node::Leaf && id > 0),
            };
            node.for_each_input(|input| {
                kind = (kind.0 || self.is_symbolic(input), kind.1 || self.varies(input))
            });
            self.kinds.push(kind);
        }
        entries.iter().any(|entry| self.is_symbolic(entry.node))
    }

    /// For a node that was there at the last call of `enter`.
    pub fn is_symbolic(&self, node: u32) -> bool {
        self.kinds[node as usize].0
    }

    /// Whether a variable enters such a node.
    pub fn varies(&self, node: u32) -> bool {
        self.kinds[node as usize].1
    }

    /// The nodes with indeterminates that these are made of, in order. It does not look into those that are known.
    pub fn parts(
        &mut self,
        roots: &[Scalar],
        graph: &Graph,
        is_known: impl Fn(&Self, u32) -> bool,
    ) -> BTreeSet<u32> {
        let mut parts = BTreeSet::new();
        if self.enter(roots, graph) {
            let mut open = Vec::from_iter(roots.iter().filter(|root| !root.is_zero()).map(|root| root.node));
            while let Some(id) = open.pop() {
                if self.is_symbolic(id) && !is_known(self, id) && parts.insert(id) {
                    graph.nodes[id as usize].for_each_input(|input| open.push(input));
                }
            }
        }
        parts
    }

    /// All of those.
    pub fn all_parts(&mut self, roots: &[Scalar], graph: &Graph) -> BTreeSet<u32> {
        self.parts(roots, graph, |_, _| false)
    }

    /// The polynomial variables in some parts.
    pub fn owners(&self, parts: &BTreeSet<u32>) -> BTreeSet<usize> {
        let series =
            |id| if let Leaf::Series(series) = &**self.leaves.get(id)? { Some(series) } else { None };
        parts.iter().filter_map(series).flat_map(|series| &series.owners).copied().collect()
    }
}
