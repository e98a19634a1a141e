//! Params and variables: reads the sizes from the data, checks it, and lays the variables out in x.

use super::elements::Array;
use super::evaluate::Scope;
use crate::error::Error;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar, Tracked};
use crate::model::lower::polynomials::{Proofs, Space};
use crate::model::syntax::{Declaration, Definition, Element, Shape};
use crate::model::values::data::Data;
use crate::model::values::quantity::Item;
use crate::model::values::value::Value;

/// A declaration with its sizes known.
#[derive(Clone)]
pub struct Declared {
    pub declaration: &'static Declaration,
    pub layout: Layout,
}

#[derive(Clone)]
pub enum Layout {
    Array(Array),
    Polynomial(Space),
    /// So many items that are alike.
    List(usize, Box<Layout>),
    /// The fields of a tuple, or items that differ.
    Items(Vec<Layout>),
}

/// The whole numbers in a param, before anything else is known of it.
fn counts(data: &Data, graph: &Graph) -> Item {
    match data {
        Data::List(items) | Data::Tuple(items) => {
            Item::List(items.iter().map(|item| counts(item, graph)).collect())
        }
        Data::Matrix(matrix) => Item::Array(Value::new(Grid::constant(matrix), graph).into_scalar().into()),
        Data::Complex(_) | Data::Sparse(_) | Data::Polynomial(_) | Data::System(_) | Data::Proof(_) => {
            Item::number(f64::NAN)
        }
    }
}

/// Binds the `usize` params and the size names. Returns where each size came from, for messages.
pub fn read_sizes(
    definition: &'static Definition,
    params: &[Data],
    scope: &mut Scope,
) -> Result<Vec<(usize, String)>, Error> {
    for (declaration, data) in definition.params.iter().zip(params) {
        if declaration.shape.holds(|element| element == Element::Count) {
            scope.slots[declaration.slot] = counts(data, &scope.graph);
        }
    }
    let mut origins: Vec<(usize, String)> = Vec::new();
    for rule in definition.sizes {
        let param = &definition.params[rule.param];
        let unknown = origins.iter().all(|(slot, _)| *slot != rule.slot);
        let Some(extent) = params[rule.param].extent(rule.path).filter(|_| unknown) else { continue };
        let mut extent_at = |size| {
            scope.slots[rule.slot] = Item::number(size);
            scope.integer(&rule.extent).map(|extent| extent as f64).map_err(|fault| fault.within(param.name))
        };
        let offset = extent_at(0.0)?;
        let size = ((extent as f64 - offset) / (extent_at(1.0)? - offset)).floor();
        let size = if size.is_finite() { size.max(0.0) } else { 0.0 };
        scope.slots[rule.slot] = Item::number(size);
        origins.push((rule.slot, format!("{} = {size} from `{}`", rule.name, param.name)));
    }
    Ok(origins)
}

pub fn within(declaration: &Declaration, fault: Fault) -> Error {
    fault.within(&format!("`{}: {}`", declaration.name, declaration.text))
}

impl Declared {
    pub fn new(declaration: &'static Declaration, scope: &mut Scope) -> Result<Self, Error> {
        let layout = Layout::new(&declaration.shape, scope).map_err(|fault| within(declaration, fault))?;
        Ok(Self { declaration, layout })
    }

    /// Checks shape, finiteness and structure. `sizes` says where the expected sizes came from.
    pub fn check(&self, data: &Data, what: &str, sizes: &str) -> Result<(), Error> {
        match self.fault(&self.layout, data, sizes) {
            Some((path, cause)) => {
                Err(Error::Data(format!("{what} `{}{path}` {cause}", self.declaration.name)))
            }
            None => Ok(()),
        }
    }

    /// The way to a faulty item, and what is wrong with it.
    fn fault(&self, layout: &Layout, data: &Data, sizes: &str) -> Option<(String, String)> {
        let text = self.declaration.text;
        if let (Layout::Polynomial(space), Data::Polynomial(polynomial)) = (layout, data) {
            return Some((String::new(), space.fault(polynomial, text, sizes)?));
        }
        let (count, length) = (data.items().len(), layout.len());
        let cause = match (layout, data.shape()) {
            (Layout::Array(array), Some(shape)) if shape == (array.rows, array.columns) => {
                array.fault(data, self.declaration.is_bound)?
            }
            (Layout::Array(array), Some((rows, columns))) => {
                format!(
                    "is {rows} by {columns}, but `{text}` needs {} by {}{sizes}",
                    array.rows, array.columns
                )
            }
            (Layout::Array(_) | Layout::Polynomial(_), None) | (_, Some(_)) => {
                format!("does not have the shape `{text}`")
            }
            (_, None) if count != length => format!("has {count} items, but `{text}` needs {length}{sizes}"),
            (_, None) => {
                return data.items().iter().enumerate().find_map(|(k, item)| {
                    let (path, cause) = self.fault(layout.item(k), item, sizes)?;
                    Some((
                        if matches!(data, Data::Tuple(_)) {
                            format!(".{k}{path}")
                        } else {
                            format!("[{k}]{path}")
                        },
                        cause,
                    ))
                });
            }
        };
        Some((String::new(), cause))
    }
}

impl Layout {
    fn new(shape: &'static Shape, scope: &mut Scope) -> Result<Self, Fault> {
        Ok(match shape {
            &Shape::Array(element, ref rows, ref columns, is_scalar) => Self::Array(Array {
                element,
                rows: scope.size(rows)?,
                columns: scope.size(columns)?,
                is_scalar,
            }),
            Shape::Polynomial(coefficients, slots, degrees) => {
                let mut degree = |term| {
                    let degree = scope.integer(term)?;
                    u64::try_from(degree)
                        .map_err(|_| Fault::Invalid(format!("a degree is {degree}, which is negative")))
                };
                let degrees = match degrees {
                    Some((least, most)) => degree(least)?..=degree(most)?,
                    None => 0..=u64::MAX,
                };
                Self::Polynomial(Space::new(
                    *coefficients,
                    scope.symbols.indices(slots),
                    degrees,
                    &scope.graph,
                )?)
            }
            Shape::List(item, length) => Self::List(scope.size(length)?, Box::new(Self::new(item, scope)?)),
            Shape::Ragged(item, range) => {
                let mut items = Vec::new();
                scope.for_each(std::slice::from_ref(*range), &mut |scope| {
                    items.push(Self::new(item, scope)?);
                    Ok(())
                })?;
                Self::Items(items)
            }
            Shape::Tuple(fields) => {
                Self::Items(fields.iter().map(|field| Self::new(field, scope)).collect::<Result<_, _>>()?)
            }
        })
    }

    /// How many items it has.
    fn len(&self) -> usize {
        match self {
            Self::Array(_) | Self::Polynomial(_) => 0,
            Self::List(length, _) => *length,
            Self::Items(items) => items.len(),
        }
    }

    /// Past the end there is only a start that is too long, which its check will refuse.
    fn item(&self, k: usize) -> &Self {
        match self {
            Self::Array(_) | Self::Polynomial(_) => self,
            Self::List(_, item) => item,
            Self::Items(items) => items.get(k).unwrap_or(self),
        }
    }

    fn items(&self) -> impl Iterator<Item = &Self> {
        (0..self.len()).map(|k| self.item(k))
    }

    /// An upper bound on the entries and the list items, as a real so that it cannot overflow.
    pub fn size(&self) -> f64 {
        match self {
            Self::Array(array) => array.size(),
            Self::Polynomial(space) => space.size().max(1.0),
            Self::List(length, item) => (*length).max(1) as f64 * item.size(),
            Self::Items(items) => items.iter().map(Self::size).sum(),
        }
    }

    /// The value of a param whose data has been checked; with `rate`, it is data + t * rate.
    pub fn param(
        &self,
        data: &Data,
        rate: Option<(&Data, Scalar)>,
        scope: &mut Scope,
    ) -> Result<Item, Fault> {
        let Scope { graph, symbols, .. } = scope;
        match (self, data) {
            (_, Data::System(system)) => {
                let rate = if let Some((Data::System(rate), t)) = rate { Some((&**rate, t)) } else { None };
                Array::system(system, rate, graph).map(Item::from)
            }
            (Self::Array(array), _) => Ok(Item::Array(array.param(data, rate, graph))),
            (Self::Polynomial(space), Data::Polynomial(data)) => {
                let rate = if let Some((Data::Polynomial(rate), t)) = rate { Some((rate, t)) } else { None };
                Ok(Item::scalar(space.param(data, rate, symbols, graph)))
            }
            _ => {
                let item = |(k, item)| {
                    self.item(k).param(item, rate.map(|(rates, t)| (&rates.items()[k], t)), scope)
                };
                data.items().iter().enumerate().map(item).collect::<Result<_, _>>().map(Item::List)
            }
        }
    }

    /// Gives each polynomial of a variable its chart. The items of a list of them then differ.
    pub fn enlist(&mut self, proofs: &mut Proofs) {
        if matches!(self, Self::List(..)) && self.has_polynomial() {
            *self = Self::Items(self.items().cloned().collect());
        }
        match self {
            Self::Polynomial(space) => space.enlist(proofs),
            Self::Items(items) => items.iter_mut().for_each(|item| item.enlist(proofs)),
            Self::Array(_) | Self::List(..) => {}
        }
    }

    fn has_polynomial(&self) -> bool {
        match self {
            Self::Array(_) => false,
            Self::Polynomial(_) => true,
            Self::List(_, item) => item.has_polynomial(),
            Self::Items(items) => items.iter().any(Self::has_polynomial),
        }
    }

    /// Adds this variable's unknowns to the graph. A polynomial is a column of them, until `complete`.
    pub fn variable(&self, graph: &mut Graph) -> Item {
        match self {
            Self::Array(array) => Item::Array(array.variable(graph)),
            Self::Polynomial(space) => {
                let column =
                    Grid::from_fn(space.size() as usize, 1, |_, _| graph.variable(Tracked::default()));
                Item::Array(Value::new(column, graph).into())
            }
            _ => Item::List(self.items().map(|item| item.variable(graph)).collect()),
        }
    }

    /// Builds the polynomials of a variable, once the graph has all its unknowns.
    pub fn complete(&self, name: &str, item: &Item, scope: &mut Scope) -> Result<Item, Fault> {
        let Scope { graph, symbols, proofs, .. } = scope;
        match self {
            Self::Array(_) => Ok(item.clone()),
            Self::Polynomial(space) => {
                let unknowns = item.array()?.value.re.matrix(graph)?;
                space.variable(name, unknowns.stored(), symbols, proofs, graph).map(Item::scalar)
            }
            _ => {
                let each = |(k, item)| self.item(k).complete(&format!("{name}[{k}]"), item, scope);
                item.items().iter().enumerate().map(each).collect::<Result<_, _>>().map(Item::List)
            }
        }
    }

    /// The data for a start, in which one value may stand for every item. No product in it still waits, so
    /// `values` has all its nodes.
    pub fn start(&self, start: &Item, values: &[f64], scope: &mut Scope) -> Result<Data, Fault> {
        let Scope { graph, symbols, .. } = scope;
        let items: Result<_, _> = match (self, start) {
            (Self::Array(array), Item::Array(start)) => {
                let re = array.start(&start.value.re.force(graph)?, values);
                let im =
                    array.element.is_complex().then(|| start.value.imag(graph)?.force(graph)).transpose()?;
                return Ok(Data::from_parts(re, im.map(|im| array.start(&im, values))));
            }
            (Self::Polynomial(space), Item::Array(start)) => {
                return space.start(start.value.real(graph)?.scalar()?, symbols, graph).map(Data::Polynomial);
            }
            (_, Item::List(starts)) => {
                starts.iter().enumerate().map(|(k, start)| self.item(k).start(start, values, scope)).collect()
            }
            (Self::Array(_) | Self::Polynomial(_), Item::System(_)) => {
                return Err(Fault::Invalid("a system is no start".into()));
            }
            (_, Item::Array(_) | Item::System(_)) => {
                self.items().map(|item| item.start(start, values, scope)).collect()
            }
        };
        items.map(Data::List)
    }

    /// Appends checked data to x.
    pub fn pack(&self, data: &Data, x: &mut Vec<f64>) {
        match (self, data) {
            (Self::Array(array), _) => array.pack(data, x),
            (Self::Polynomial(space), Data::Polynomial(polynomial)) => space.pack(polynomial, x),
            _ => self.items().zip(data.items()).for_each(|(item, data)| item.pack(data, x)),
        }
    }

    /// Takes this variable from the front of x.
    pub fn unpack(&self, x: &mut std::slice::Iter<f64>) -> Data {
        match self {
            Self::Array(array) => array.unpack(x),
            Self::Polynomial(space) => Data::Polynomial(space.unpack(x)),
            _ => Data::List(self.items().map(|item| item.unpack(x)).collect()),
        }
    }
}
