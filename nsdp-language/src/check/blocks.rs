//! Checks vectors and block matrices written in brackets.

use nsdp_syntax::{Block, Term};

use super::mirror::are_adjoint;
use super::scope::{Role, Scope, Typed};
use super::size::Size;
use super::types::{Array, Symmetry, transpose_hint};
use crate::ast::{Expr, Kind};

type Rows<'e> = [&'e [Expr]];

/// An item in brackets is a row of blocks, and any other is a row of one block.
fn row(item: &Expr) -> &[Expr] {
    if let Kind::Brackets(blocks) = &item.kind { blocks } else { std::slice::from_ref(item) }
}

/// Whether each block is the conjugate transpose of the one opposite.
fn is_mirrored(cells: &[Vec<(Block, Option<Array>)>]) -> bool {
    let mirrors = |i: usize, j: usize| match (&cells[i][j], &cells[j][i]) {
        ((Block::Mirror, _), _) | (_, (Block::Mirror, _)) | ((Block::Zero, _), (Block::Zero, _)) => true,
        ((Block::Value(a), Some(first)), (Block::Value(b), Some(second))) => {
            are_adjoint(&Typed { term: *a, shape: first.clone() }, &Typed { term: *b, shape: second.clone() })
        }
        _ => false,
    };
    (0..cells.len()).all(|i| (0..=i).all(|j| mirrors(i, j)))
}

impl<'a> Scope<'a> {
    pub fn brackets(&mut self, whole: &Expr, items: &[Expr]) -> Option<Typed<'a>> {
        let rows: Vec<_> = items.iter().map(row).collect();
        let width = rows.first().map_or(0, |row| row.len());
        if width == 0 {
            return self
                .fail(whole.extent, "brackets need at least one entry; an empty matrix is `zeros(m, 0)`");
        }
        if let Some(k) = rows.iter().position(|row| row.len() != width) {
            return self.fail(
                items[k].extent,
                format!("the first row has {width} blocks, but this one has {}", rows[k].len()),
            );
        }
        let cells: Vec<Vec<_>> =
            (0..rows.len()).map(|i| (0..width).map(|j| self.block(&rows, i, j)).collect()).collect();
        let cells: Vec<Vec<_>> =
            cells.into_iter().map(|row| row.into_iter().collect()).collect::<Option<_>>()?;
        let shape_at = |i: usize, j: usize| match &cells[i][j] {
            (Block::Mirror, _) => cells[j][i].1.as_ref().map(Array::transpose),
            (_, shape) => shape.clone(),
        };
        let shapes: Vec<Vec<_>> =
            (0..rows.len()).map(|i| (0..width).map(|j| shape_at(i, j)).collect()).collect();
        let mut shape = self.line_up(whole, &rows, &shapes)?;
        shape = shape.complex_if(shapes.iter().flatten().flatten().any(|block| block.is_complex));
        shape.lookalike = shapes.iter().flatten().flatten().find_map(|block| block.lookalike.clone());
        if rows.len() == width && is_mirrored(&cells) {
            shape = shape.mirrored_if(true);
        } else if self.is_plainly_unsymmetric(&rows, &shapes) {
            shape.symmetry = Symmetry::No;
        }
        let shape =
            self.joined(whole, shape, cells.iter().flatten().filter_map(|(_, block)| block.as_ref()))?;
        if shape.is_system && cells.iter().flatten().any(|(block, _)| *block == Block::Mirror) {
            return self.fail(whole.extent, "`_` mirrors a block of a matrix, and these are systems");
        }
        let mut blocks = Vec::new();
        for row in &cells {
            blocks.push(self.list(row.iter().map(|(block, _)| *block).collect::<Vec<_>>()));
        }
        Some(self.of_arrays(Term::Blocks(self.list(blocks)), shape))
    }

    fn block(&mut self, rows: &Rows, i: usize, j: usize) -> Option<(Block<'a>, Option<Array>)> {
        let expr = &rows[i][j];
        if expr.is_zero() {
            return Some((Block::Zero, None));
        }
        if !matches!(expr.kind, Kind::Mirror) {
            return self.operand(expr).map(|typed| (Block::Value(typed.term), Some(typed.shape)));
        }
        match rows.get(j).and_then(|row| row.get(i)).map(|opposite| &opposite.kind) {
            Some(Kind::Mirror) if i < j => None,
            Some(Kind::Mirror) | None => self.fail(
                expr.extent,
                "`_` is the transpose of the block opposite, and no block is written there",
            ),
            Some(_) => Some((Block::Mirror, None)),
        }
    }

    fn line_up(&mut self, whole: &Expr, rows: &Rows, shapes: &[Vec<Option<Array>>]) -> Option<Array> {
        let mut heights = vec![None; shapes.len()];
        let mut widths = vec![None; shapes[0].len()];
        let cells = || {
            (0..shapes.len())
                .flat_map(|i| (0..shapes[0].len()).filter_map(move |j| Some((i, j, shapes[i][j].as_ref()?))))
        };
        // Written blocks come first, so that a mistake is not blamed on a mirror image of it.
        let (mirrors, written): (Vec<_>, Vec<_>) =
            cells().partition(|&(i, j, _)| matches!(rows[i][j].kind, Kind::Mirror));
        for (i, j, shape) in written.into_iter().chain(mirrors) {
            let height: &Size = heights[i].get_or_insert(&shape.rows);
            let width: &Size = widths[j].get_or_insert(&shape.columns);
            let place = Array::new(height.clone(), width.clone());
            if !shape.fits(&place) {
                let hint = if shape.is_scalar() {
                    "; multiply it by `eye` or `ones`"
                } else {
                    transpose_hint(shape, &place)
                };
                return self.fail(
                    rows[i][j].extent,
                    format!("this block is {shape}, but its row and column need {place}{hint}"),
                );
            }
        }
        let all_scalars = cells().all(|(.., shape)| shape.is_scalar());
        let total = |sizes: &[Option<&Size>], opposite: &[Option<&Size>]| {
            sizes.iter().enumerate().try_fold(Size::number(0), |total, (k, size)| {
                let matching = if sizes.len() == opposite.len() { opposite[k] } else { None };
                let one = (all_scalars || opposite.len() == 1).then(|| Size::number(1));
                Some(total.plus(size.or(matching).or(one.as_ref())?))
            })
        };
        match total(&heights, &widths).zip(total(&widths, &heights)) {
            Some((height, width)) => Some(Array::new(height, width)),
            None => self.fail(
                whole.extent,
                "a row or column of `0` blocks has no size; write one of them as `zeros(m, n)`",
            ),
        }
    }

    /// Whether a diagonal block is so, or two scalars opposite are different numbers or variables.
    fn is_plainly_unsymmetric(&self, rows: &Rows, shapes: &[Vec<Option<Array>>]) -> bool {
        let is_plain = |expr: &Expr| match &expr.kind {
            Kind::Name(name) => self.find(name).is_some_and(|binding| binding.role == Role::Variable),
            kind => matches!(kind, Kind::Number(..)),
        };
        let differ = |i: usize, j: usize| match (&rows[i][j], &rows[j][i]) {
            (Expr { kind: Kind::Number(a, _), .. }, Expr { kind: Kind::Number(b, _), .. }) => a != b,
            (a, b) => is_plain(a) && is_plain(b) && a.to_string() != b.to_string(),
        };
        let diagonal = || (0..rows.len()).filter_map(|i| shapes[i][i].as_ref());
        rows.len() == rows[0].len()
            && diagonal().all(Array::is_square)
            && (diagonal().any(|block| block.symmetry == Symmetry::No)
                || (0..rows.len()).any(|i| (0..i).any(|j| differ(i, j))))
    }
}
