//! Finds the values that `pub let` gives out, and keeps what serves only them out of the problem.

use std::collections::BTreeSet;

use nsdp_syntax::{self as syntax, Output};
use proc_macro2::Ident;
use syn::Attribute;

use super::scope::Scope;
use super::types::{Array, Type};
use crate::ast::Let;
use crate::outline::{Field, FieldType};

/// A `let` above the objective.
pub struct Defined<'a> {
    written: &'a Let,
    /// One for each name, and one for a tuple that they are the fields of.
    parts: Vec<syntax::Let<'a>>,
    /// The slots of those, and of every `let` that they use, however indirectly.
    needs: BTreeSet<usize>,
}

/// The slots of these `let`s, and of all that they need.
fn closure(defined: &[Defined], uses: &BTreeSet<usize>) -> BTreeSet<usize> {
    let used = defined.iter().filter(|each| each.parts.iter().any(|part| uses.contains(&part.slot)));
    used.flat_map(|each| &each.needs).copied().collect()
}

/// `None` for complex polynomials, which no type holds.
fn field_type(shape: &Type, is_polynomial: bool) -> Option<FieldType> {
    Some(match shape {
        Type::Array(array) if !is_polynomial => FieldType::Array(array.storage, array.is_complex),
        Type::Array(Array { is_complex: true, .. }) => return None,
        Type::Array(array) if array.is_scalar() => FieldType::Polynomial,
        Type::Array(_) => FieldType::Polynomial.listed(),
        Type::System(_) => FieldType::System,
        Type::List(list) => field_type(&list.item, is_polynomial)?.listed(),
        Type::Tuple(fields) => FieldType::Tuple(
            fields.iter().map(|field| field_type(field, is_polynomial)).collect::<Option<_>>()?,
        ),
    })
}

impl<'a> Scope<'a> {
    pub fn define_all(&mut self, lets: &'a [Let]) -> Vec<Defined<'a>> {
        let mut defined = Vec::new();
        for written in lets {
            let parts = self.define(written);
            let mut needs = closure(&defined, &std::mem::take(&mut self.uses));
            needs.extend(parts.iter().map(|part| part.slot));
            defined.push(Defined { written, parts, needs });
        }
        defined
    }

    /// Those of the `pub let`s. Only one without an error has an `Output`.
    pub fn outputs(&mut self, defined: &[Defined<'a>]) -> (Vec<Output<'a>>, Vec<Field<'a>>) {
        let (mut outputs, mut fields) = (Vec::new(), Vec::new());
        for Defined { written, needs, .. } in defined {
            let Some(attributes) = &written.public else { continue };
            for name in written.names() {
                let (output, field_type) = self.output(name, needs).unzip();
                outputs.extend(output);
                fields.push(field(name, attributes, field_type.unwrap_or(FieldType::Unknown)));
            }
        }
        (outputs, fields)
    }

    fn output(&mut self, name: &Ident, needs: &BTreeSet<usize>) -> Option<(Output<'a>, FieldType)> {
        let binding = self.find(name)?;
        let (slot, indeterminates) = (binding.slot, self.indeterminates_in(&binding.reads));
        let Some(field_type) = field_type(binding.shape.as_ref()?, !indeterminates.is_empty()) else {
            let message = format!(
                "`{name}` is a complex polynomial, which no type holds; give out `real({name})` and `imag({name})`"
            );
            return self.fail(name.span(), message);
        };
        let needs = self.list(Vec::from_iter(needs.iter().copied()));
        Some((
            Output { name: self.text(name), slot, needs, indeterminates: self.list(indeterminates) },
            field_type,
        ))
    }

    /// The `let`s of the problem, and the others. Call this once the objective and the constraints are checked.
    pub fn split_lets(&mut self, defined: &[Defined<'a>]) -> [Vec<syntax::Let<'a>>; 2] {
        let public = || defined.iter().filter(|each| each.written.public.is_some());
        let outputs: BTreeSet<_> = public().flat_map(|each| &each.parts).map(|part| part.slot).collect();
        let for_outputs: BTreeSet<_> = public().flat_map(|each| &each.needs).collect();
        // One that serves nothing is still built, so that a mistake in it shows.
        let idle =
            defined.iter().filter(|each| each.needs.is_disjoint(&outputs)).flat_map(|each| &each.parts);
        self.uses.extend(idle.map(|part| part.slot).filter(|slot| !for_outputs.contains(slot)));
        let built = closure(defined, &self.uses);
        let mut lets = [Vec::new(), Vec::new()];
        for Defined { written, parts, .. } in defined {
            let is_left_out = parts.first().is_some_and(|part| !built.contains(&part.slot));
            if is_left_out {
                // At a point, a nonsmooth function is a plain number.
                self.findings.sound.remove(&std::ptr::from_ref(&written.value));
            }
            lets[usize::from(is_left_out)].extend(parts);
        }
        lets
    }
}

fn field<'a>(name: &'a Ident, attributes: &'a [Attribute], field_type: FieldType) -> Field<'a> {
    Field { name, attributes, summary: format!("The value of `{name}`."), field_type }
}
