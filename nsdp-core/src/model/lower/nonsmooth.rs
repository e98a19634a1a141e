//! Replaces each nonsmooth function of the variables by a hidden variable that bounds it.
//!
//! A concave function is the negative of a convex one, so every bound is an upper bound. The solver
//! makes it tight wherever that matters, if a smaller value is never worse: `direction` checks that.

use std::collections::HashMap;

use nalgebra::DMatrix;

use super::requirement::Requirement;
use crate::cones::Kind;
use crate::error::Error;
use crate::linalg::decompose::{eigen, singular};
use crate::linalg::hermitian;
use crate::linalg::triangle::lower_triangle;
use crate::linalg::vector::largest;
use crate::model::graph::algebra::Grid;
use crate::model::graph::{Fault, Graph, Scalar};
use crate::model::syntax::{Nonsmooth, Traits};
use crate::model::values::complex::Complex;
use crate::model::values::operations;
use crate::model::values::quantity::Quantity;
use crate::model::values::value::{Value, common_shape};

/// Theory: the mirror entries of a constant that is symmetric differ by less than this share of its largest.
const ROUNDING: f64 = 1e-9;

/// The convex functions that all the others are made of. Each is positively homogeneous.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Convex {
    Max,
    /// The largest magnitude.
    MaxAbs,
    Norm,
    LambdaMax,
    SigmaMax,
    Nuclear,
    /// A function of a system's poles or gains, which is not convex, and has rules of its own.
    OfSystem,
}

pub struct Bound {
    /// As the model has it, for messages.
    pub function: Nonsmooth,
    pub convex: Convex,
    /// If it is complex, this is its embedding.
    pub argument: Grid,
    pub is_complex: bool,
    /// The nodes of its hidden variables. There is one, but for the nuclear norm.
    pub hidden: Vec<u32>,
    pub value: Scalar,
    /// They hold where the value is at least the function's.
    pub requirements: Vec<Requirement>,
}

/// A function, whether its argument is complex, the shape of that, and the position, node and coefficient
/// of each nonzero there.
type Call = (Convex, bool, (usize, usize), Vec<(usize, usize, u32, u64)>);

#[derive(Default)]
pub struct Bounds {
    /// Each comes after those in its argument.
    pub all: Vec<Bound>,
    known: HashMap<Call, Scalar>,
}

impl Convex {
    pub fn traits(self) -> Traits {
        let function = match self {
            Self::Max => Nonsmooth::Max,
            Self::MaxAbs => Nonsmooth::NormInf,
            Self::Norm => Nonsmooth::Norm,
            Self::LambdaMax => Nonsmooth::LambdaMax,
            Self::SigmaMax => Nonsmooth::SigmaMax,
            Self::Nuclear => Nonsmooth::NuclearNorm,
            Self::OfSystem => return Traits::UNKNOWN,
        };
        function.traits()
    }

    /// A G with f(A) = <G, A>, which is also a subgradient there.
    fn subgradient(self, a: &DMatrix<f64>) -> Option<DMatrix<f64>> {
        let mut g = DMatrix::zeros(a.nrows(), a.ncols());
        match self {
            Self::Max | Self::MaxAbs => {
                let sign = |k: usize| if self == Self::MaxAbs { a[k].signum() } else { 1.0 };
                let k = (0..a.len()).max_by(|&k, &l| (sign(k) * a[k]).total_cmp(&(sign(l) * a[l])))?;
                g[k] = sign(k);
            }
            Self::OfSystem => return None,
            Self::Norm if a.amax() == 0.0 => {}
            Self::Norm => g = (a / a.amax()).normalize(),
            Self::LambdaMax => {
                let is_symmetric = (a - a.transpose()).amax() <= ROUNDING * largest(a.iter().copied());
                let (_, vectors) = eigen(a).filter(|_| is_symmetric)?;
                let last = vectors.column(a.nrows() - 1);
                g = last * last.transpose();
            }
            Self::SigmaMax | Self::Nuclear => {
                let (u, values, v) = singular(a)?;
                let rank = if self == Self::Nuclear { values.len() } else { 1 };
                g = u.columns(0, rank) * v.columns(0, rank).transpose();
            }
        }
        Some(g)
    }

    /// Whether it may have no derivative where these entries, which move, have the values `a`.
    fn has_kink(self, entries: &[Scalar], a: &DMatrix<f64>, is_embedding: bool) -> bool {
        let near = ROUNDING * a.amax();
        let mut values = match self {
            Self::Norm => return near == 0.0,
            Self::OfSystem => return true,
            Self::Max | Self::MaxAbs => {
                let sizes = if self == Self::Max { a.clone() } else { a.abs() };
                let most = sizes.max();
                let tied: Vec<_> =
                    entries.iter().zip(&sizes).filter(|(_, size)| most - *size <= near).collect();
                let moves = tied.iter().any(|(entry, _)| entry.as_constant().is_none());
                let parts = tied.iter().any(|(entry, _)| *entry != tied[0].0);
                return moves && (parts || (self == Self::MaxAbs && most == 0.0));
            }
            Self::LambdaMax => eigen(a).map(|(values, _)| values),
            Self::SigmaMax | Self::Nuclear => singular(a).map(|(_, values, _)| values),
        }
        .map_or_else(Vec::new, |values| values.as_slice().to_vec());
        values.sort_by(f64::total_cmp);
        let values: Vec<_> = values.into_iter().step_by(1 + usize::from(is_embedding)).collect();
        match values[..] {
            [least, ..] if self == Self::Nuclear => least <= near,
            [.., second, first] => first - second <= near,
            _ => false,
        }
    }
}

fn column(entries: Vec<Scalar>, graph: &Graph) -> Value {
    Value::new(Grid::new(entries.len(), 1, entries), graph)
}

/// The numbers of the entries of these arrays. Unless they are wanted, the zeros of sparse ones are left out.
fn places(arrays: &[Value], with_zeros: bool, graph: &Graph) -> Result<Vec<usize>, Fault> {
    if with_zeros || !arrays.iter().all(|array| array.matrix(graph).is_sparse()) {
        let (rows, columns) = common_shape(arrays)?;
        graph.reserve(rows as f64 * columns as f64)?;
        return Ok((0..rows * columns).collect());
    }
    let mut places = Vec::new();
    for matrix in arrays.iter().map(|array| array.matrix(graph)) {
        places.extend(matrix.nonzeros().map(|(i, j, _)| i + j * matrix.rows));
    }
    places.sort();
    places.dedup();
    graph.reserve(places.len() as f64)?;
    Ok(places)
}

impl Bounds {
    #[deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
    pub fn call(
        &mut self,
        function: Nonsmooth,
        arguments: &[Quantity],
        graph: &mut Graph,
    ) -> Result<Value, Fault> {
        let a = &arguments[0];
        let convex = match function {
            Nonsmooth::Abs | Nonsmooth::Norm1 | Nonsmooth::NormInf => Convex::MaxAbs,
            Nonsmooth::Max | Nonsmooth::Larger | Nonsmooth::Min | Nonsmooth::Smaller => Convex::Max,
            Nonsmooth::Norm => Convex::Norm,
            Nonsmooth::LambdaMax | Nonsmooth::LambdaMin => Convex::LambdaMax,
            Nonsmooth::SigmaMax => Convex::SigmaMax,
            Nonsmooth::NuclearNorm => Convex::Nuclear,
            Nonsmooth::HinfNorm | Nonsmooth::Abscissa | Nonsmooth::SpectralRadius => Convex::OfSystem,
        };
        let mut of = |convex, argument: Quantity, graph: &mut Graph| {
            if !function.is_concave() {
                return self.bound(function, convex, &argument, graph);
            }
            let negative = Quantity::from(Value::number(-1.0)).multiply(&argument, graph)?;
            let bound = self.bound(function, convex, &negative, graph)?;
            Ok(graph.product(Scalar::constant(-1.0), bound))
        };
        let (height, width) = a.value.shape();
        let is_singular_value = matches!(convex, Convex::SigmaMax | Convex::Nuclear);
        let convex = if is_singular_value && height.min(width) == 1 { Convex::Norm } else { convex };
        if matches!(convex, Convex::LambdaMax | Convex::SigmaMax | Convex::Nuclear) {
            return of(convex, a.clone(), graph).map(Value::Scalar);
        }
        let parts = arguments.iter().flat_map(|argument| argument.value.parts());
        let parts = parts.map(|part| part.force(graph)).collect::<Result<Vec<_>, _>>()?;
        let (rows, columns) = common_shape(&parts)?;
        let places = places(&parts, arguments.len() > 1, graph)?;
        let at = |k: usize| parts.iter().map(move |part| part.entry(k));
        let is_modulus = a.value.is_complex() && convex == Convex::MaxAbs;
        if !(function.is_entrywise() || function == Nonsmooth::Norm1 || is_modulus) {
            let zero = (convex == Convex::Max && places.len() < rows * columns).then_some(Scalar::ZERO);
            let entries = column(places.iter().flat_map(|&k| at(k)).chain(zero).collect(), graph);
            return of(convex, entries.into(), graph).map(Value::Scalar);
        }
        let each = if is_modulus { Convex::Norm } else { convex };
        let entry = |&k: &usize| of(each, column(at(k).collect(), graph).into(), graph);
        let entries: Vec<_> = places.iter().map(entry).collect::<Result<_, _>>()?;
        Ok(if function == Nonsmooth::NormInf && !entries.is_empty() {
            Value::Scalar(of(Convex::Max, column(entries, graph).into(), graph)?)
        } else if !function.is_entrywise() || parts.iter().all(Value::is_scalar) {
            Value::Scalar(graph.sum(entries.iter().map(|entry| entry.scaled(1.0))))
        } else {
            let placed = places.iter().zip(entries).map(|(k, entry)| (k % rows, k / rows, entry));
            Value::new(Grid::sparse(rows, columns, placed), graph)
        })
    }

    /// The square of a norm is smooth, and needs no bound.
    pub fn square(&self, base: Scalar, graph: &mut Graph) -> Option<Result<Scalar, Fault>> {
        let index = self.all.binary_search_by_key(&base.node, |bound| bound.value.node).ok()?;
        let Bound { convex, argument, .. } = &self.all[index];
        (*convex == Convex::Norm || (*convex == Convex::MaxAbs && argument.len() == 1)).then(|| {
            let squares = operations::dot(argument, argument, graph)?;
            Ok(graph.sum([squares.scaled(base.coefficient.powi(2))]))
        })
    }

    fn bound(
        &mut self,
        function: Nonsmooth,
        convex: Convex,
        argument: &Quantity,
        graph: &mut Graph,
    ) -> Result<Scalar, Fault> {
        let is_complex = argument.value.is_complex();
        let matrix = argument.value.as_real(graph)?.matrix(graph);
        let name = function.name();
        if function.traits().shape.needs_square() {
            operations::square_shape(argument.value.shape())?;
        }
        let convex = match convex {
            Convex::Max | Convex::LambdaMax if matrix.len() == 0 => {
                return Err(Fault::Invalid(format!("`{name}` needs at least one entry")));
            }
            _ if matrix.len() == 0 => return Ok(Scalar::ZERO),
            Convex::Max | Convex::LambdaMax if matrix.len() == 1 => return Ok(matrix.entry(0)),
            _ if matrix.len() == 1 => Convex::MaxAbs,
            _ => convex,
        };
        graph.reserve(matrix.len() as f64)?;
        if matrix.stored().iter().all(|&entry| graph.at_rest(entry).is_some()) {
            let at_rest = DMatrix::from_fn(matrix.rows, matrix.columns, |i, j| {
                graph.at_rest(matrix.at(i, j)).unwrap_or(0.0)
            });
            if matrix.stored().iter().any(|entry| entry.as_constant().is_none())
                && convex.has_kink(&matrix.entries(), &at_rest, is_complex)
            {
                let cause = format!(
                    "the solution may have no derivative, since the change moves `{name}` of params at a kink"
                );
                return Err(Fault::Fatal(Error::Analysis(cause)));
            }
            let fault =
                || Fault::Invalid(format!("`{name}` of a matrix that is not finite, or not symmetric"));
            // An embedding has each singular value twice.
            let share = if is_complex && convex == Convex::Nuclear { 0.5 } else { 1.0 };
            let subgradient = convex.subgradient(&at_rest).ok_or_else(fault)? * share;
            return operations::dot(&Grid::constant(&subgradient), &matrix, graph);
        }
        let nonzeros = matrix.nonzeros().map(|(i, j, entry)| (i, j, entry.node, entry.coefficient.to_bits()));
        let key = (convex, is_complex, matrix.shape(), nonzeros.collect());
        if let Some(&value) = self.known.get(&key) {
            return Ok(value);
        }
        let first = graph.nodes.len() as u32;
        let (value, requirements) = epigraph(convex, argument, &matrix, graph)?;
        let hidden = graph.leaves_from(first);
        graph.account.charge(requirements.iter().map(Requirement::bytes).sum());
        self.all.push(Bound {
            function,
            convex,
            argument: matrix.grid.clone(),
            is_complex,
            hidden,
            value,
            requirements,
        });
        self.known.insert(key, value);
        Ok(value)
    }
}

/// A new bound on the function, and what makes it one. `a` is the argument, or its embedding.
fn epigraph(
    convex: Convex,
    argument: &Quantity,
    a: &Grid,
    graph: &mut Graph,
) -> Result<(Scalar, Vec<Requirement>), Fault> {
    let (rows, columns) = argument.value.shape();
    let vector = |kind, entries: Vec<_>| {
        vec![Requirement::new(String::new(), kind, Grid::new(entries.len(), 1, entries))]
    };
    let block = |value: Quantity, graph: &mut Graph| Requirement::semidefinite(String::new(), &value, graph);
    let around = |corners: [Complex; 2], graph: &mut Graph| {
        let [first, last] = corners.map(|corner| Some(corner.into()));
        let blocks = [vec![first, Some(argument.clone())], vec![Some(argument.adjoint(graph)?), last]];
        block(Quantity::assemble(&blocks, graph)?, graph)
    };
    if convex == Convex::Nuclear {
        // The least (tr U + tr V) / 2 with [U, A; A', V] ⪰ 0.
        let is_complex = argument.value.is_complex();
        let corners = [hidden_matrix(rows, is_complex, graph)?, hidden_matrix(columns, is_complex, graph)?];
        let diagonals =
            [corners[0].re.diag(graph)?, corners[1].re.diag(graph)?].map(|diagonal| diagonal.matrix(graph));
        let value =
            graph.sum(diagonals.iter().flat_map(|diagonal| diagonal.stored()).map(|entry| entry.scaled(0.5)));
        return Ok((value, vec![around(corners, graph)?]));
    }
    let t = graph.hidden_variable();
    let multiple = |order, graph: &Graph| {
        Complex::from(Value::new(Grid::diagonal(std::iter::repeat_n(t, order)), graph))
    };
    let is_symmetric = || a.rows == a.columns && a.nonzeros().all(|(i, j, entry)| a.at(j, i) == entry);
    let signs: &[f64] =
        if matches!(convex, Convex::Max | Convex::LambdaMax) { &[-1.0] } else { &[-1.0, 1.0] };
    let requirements = match convex {
        Convex::Max | Convex::MaxAbs => {
            let entries = a.entries();
            let terms = signs.iter().flat_map(|&sign| entries.iter().map(move |entry| entry.scaled(sign)));
            vector(Kind::Nonnegative, terms.map(|term| graph.sum([t.scaled(1.0), term])).collect())
        }
        Convex::Norm => {
            vector(Kind::SecondOrder, [t].into_iter().chain(a.nonzeros().map(|(.., entry)| entry)).collect())
        }
        Convex::SigmaMax if !is_symmetric() => {
            vec![around([rows, columns].map(|order| multiple(order, graph)), graph)?]
        }
        Convex::LambdaMax | Convex::SigmaMax | Convex::Nuclear | Convex::OfSystem => {
            let side = |&sign: &f64| {
                let margin =
                    Quantity::add(&[(1.0, multiple(rows, graph).into()), (sign, argument.clone())], graph)?;
                block(margin, graph)
            };
            signs.iter().map(side).collect::<Result<_, _>>()?
        }
    };
    Ok((t, requirements))
}

fn hidden_matrix(order: usize, is_complex: bool, graph: &mut Graph) -> Result<Complex, Fault> {
    graph.reserve((order as f64).powi(2))?;
    let unknown = |(i, j)| (i, j, graph.hidden_variable());
    if !is_complex {
        let grid = Grid::symmetric(order, lower_triangle(order).map(unknown));
        return Ok(Value::new(grid, graph).into());
    }
    let parts = Grid::of_unknowns(order, hermitian::positions(order).map(unknown)).parts();
    let [re, im] = parts.map(|part| Value::new(part, graph));
    Ok(Complex::new(re, Some(im)))
}
