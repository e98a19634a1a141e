//! Chooses a chart for each polynomial variable and each statement, from a survey.
//!
//! The powers about the origin from which a model is written keep its terms sparse, so they stay while they serve.

use std::collections::BTreeMap;

use super::survey::{Site, Statement, Survey, Variable};
use crate::linalg::vector::median;
use crate::polynomial::{Axis, Chart, Window};

/// Tuning: powers serve while their terms exceed their values by no more than this: up to degree 9 on [-1, 1].
/// About an anchor they show the forced zeros, which is worth the square of it. `intervals` needs it.
const MOST_GROWTH: f64 = 3e3;
/// Tuning: a point so many times as far out as most of the others is no part of a variable's interval.
const OUTLIER: f64 = 10.0;
/// Tuning: a centre from the data is rounded to this share of their radius, so that whole numbers stay exact.
const GRID: f64 = 0.125;
/// Theory: an interval whose centre is within this share of its radius from a number is centred on that. So
/// a part of it that is narrower still is a point.
const CENTRED: f64 = 1e-7;

/// In the order of the walk.
#[derive(Default)]
pub struct Atlas {
    pub variables: std::vec::IntoIter<Chart>,
    pub statements: std::vec::IntoIter<Sheet>,
}

/// What is chosen for one statement.
#[derive(Default)]
pub struct Sheet {
    pub chart: Chart,
    /// How far each indeterminate goes from its centre, where that is known.
    pub reaches: BTreeMap<u32, f64>,
    /// A box around its set, as far as that is bounded.
    pub bounds: BTreeMap<u32, Window>,
}

/// For a polynomial of this degree on an interval.
pub fn on_interval(home: f64, is_anchor: bool, window: Window, degree: u64) -> Axis {
    let most = if is_anchor { MOST_GROWTH * MOST_GROWTH } else { MOST_GROWTH };
    let Window { centre, radius } = window;
    if window.growth(home).powf(degree as f64) <= most {
        return Axis::about(home);
    }
    let centre = if (centre - home).abs() <= CENTRED * radius { home } else { centre };
    Axis { centre, radius: Some(radius).filter(|radius| radius.is_normal()) }
}

impl Site {
    /// The origin that suits it, where no interval does.
    fn centre(&self, degree: u64) -> f64 {
        let Some(window) = self.data.or(self.conditions).filter(|_| !self.is_anchor) else {
            return self.home;
        };
        // The radius is only a bound, so less is allowed.
        if (window.growth(self.home) / window.growth(window.centre)).powf(2.0 * degree as f64) <= MOST_GROWTH
        {
            return self.home;
        }
        let grid = (GRID * window.radius).log2().floor().exp2();
        Some((window.centre / grid).round() * grid)
            .filter(|centre| centre.is_finite())
            .unwrap_or(window.centre)
    }
}

/// An axis, and whether it is about a point where the polynomial is zero.
type Choice = (Axis, bool);

impl Variable {
    /// Beside an interval, a few points do not hold it down, and it may be of any size there.
    fn telling_points(&self, index: u32, has_interval: bool) -> &[f64] {
        let points = self.points.get(&index).map_or(&[][..], Vec::as_slice);
        if has_interval && points.len() as u64 <= self.degree { &[] } else { points }
    }

    /// `zero` is where the model sets it to zero. `None` if nothing speaks of this indeterminate.
    fn choose(&self, index: u32, zero: Option<&Chart>, statements: &[&Statement]) -> Option<Choice> {
        let sites =
            Vec::from_iter(statements.iter().filter_map(|it| Some((it.sites.get(&index)?, it.degree))));
        let anchor = sites.iter().find(|(site, _)| site.is_anchor).map(|(site, _)| site.home);
        let anchor = zero.map(|zero| zero.axis(index).centre).or(anchor);
        let centres = sites.iter().filter(|(site, _)| site.data.or(site.conditions).is_some());
        let centre = |&(site, degree): &(&Site, u64)| {
            if site.region.is_some() { site.home } else { site.centre(degree) }
        };
        let home = anchor.or(centres.map(centre).next());
        let regions = sites
            .iter()
            .filter_map(|(site, _)| site.region.or(site.focus))
            .chain(self.intervals.get(&index).copied());
        let mut window = regions.reduce(Window::hull);
        if let Some(points) = bulk(self.telling_points(index, window.is_some()), window) {
            // A statement that holds everywhere is decided where its data are.
            let data =
                sites.iter().filter(|(site, _)| site.region.is_none()).filter_map(|(site, _)| site.data);
            window = Some(data.chain(window).fold(points, Window::hull));
        }
        match window.filter(|window| window.radius > 0.0 || anchor.is_none()) {
            Some(window) => Some((
                on_interval(home.unwrap_or(0.0), anchor.is_some(), window, self.degree),
                anchor.is_some(),
            )),
            None => Some((Axis::about(home?), anchor.is_some())),
        }
    }
}

/// The interval of the points, without those far from the rest and from a region.
fn bulk(points: &[f64], region: Option<Window>) -> Option<Window> {
    points.first()?;
    let all = Vec::from_iter(points.iter().copied().chain(region.into_iter().flat_map(Window::ends)));
    let middle = median(all.clone())?;
    let spread =
        median(all.iter().map(|x| (x - middle).abs()).collect())?.max(region.map_or(0.0, |it| it.radius));
    let near = all.into_iter().filter(|x| spread == 0.0 || (x - middle).abs() <= OUTLIER * spread);
    near.map(|x| Window::between(x, x)).reduce(Window::hull)
}

impl Survey {
    /// `zeros` are the nodes that an equality sets to zero.
    pub fn atlas(mut self, zeros: impl Iterator<Item = u32>) -> Atlas {
        let mut pins = vec![None; self.variables.len()];
        for (variable, point) in zeros.filter_map(|node| self.values.get(&node)) {
            pins[*variable].get_or_insert_with(|| point.clone());
        }
        self.loosen(&pins);
        let mut uses = vec![Vec::new(); self.variables.len()];
        self.statements.iter().for_each(|it| it.variables.iter().for_each(|&k| uses[k].push(it)));
        let choose = |(k, variable): (usize, &Variable)| {
            let choice = |&index: &u32| Some((index, variable.choose(index, pins[k].as_ref(), &uses[k])?));
            BTreeMap::from_iter(variable.indices.iter().flatten().filter_map(choice))
        };
        let mut choices = Vec::from_iter(self.variables.iter().enumerate().map(choose));
        let charts = Vec::from_iter(self.statements.iter().map(|statement| self.chart(statement, &choices)));
        // A variable of which nothing else is known follows its first statement.
        for (statement, chart) in self.statements.iter().zip(&charts) {
            for &k in &statement.variables {
                for &index in self.variables[k].indices.iter().flatten() {
                    choices[k].entry(index).or_insert((chart.axis(index), false));
                }
            }
        }
        let sheet = |(statement, chart): (&Statement, Chart)| {
            let reach = |(&index, site): (&u32, &Site)| {
                let reach = site.region.or(site.focus)?.reach(chart.axis(index).centre);
                reach.is_normal().then_some((index, reach))
            };
            let bounds =
                statement.sites.iter().filter_map(|(&index, site)| Some((index, site.bounds?))).collect();
            Sheet { bounds, reaches: statement.sites.iter().filter_map(reach).collect(), chart }
        };
        let chart =
            |own: BTreeMap<u32, Choice>| own.into_iter().map(|(index, (axis, _))| (index, axis)).collect();
        Atlas {
            variables: Vec::from_iter(choices.into_iter().map(chart)).into_iter(),
            statements: Vec::from_iter(self.statements.iter().zip(charts).map(sheet)).into_iter(),
        }
    }

    /// A statement bounds its polynomial from one side. So where it alone reaches far beyond all else that is known of
    /// its data and its variables, the polynomial is free to grow, and Chebyshev's basis would lose its small values.
    /// Powers about a zero keep those as they are.
    fn loosen(&mut self, pins: &[Option<Chart>]) {
        let mut uses = vec![Vec::new(); self.variables.len()];
        self.statements
            .iter()
            .enumerate()
            .for_each(|(k, it)| it.variables.iter().for_each(|&i| uses[i].push(k)));
        let focus = |k: usize, index: u32, site: &Site| {
            let (region, variables) = (site.region?, &self.statements[k].variables);
            if site.is_anchor
                || variables.iter().any(|&i| pins[i].is_some() || self.variables[i].indices.is_none())
            {
                return None;
            }
            // Where the data do not rise, the ends decide, unless a variable can make up for them.
            (site.rises || variables.iter().any(|&i| self.variables[i].degree >= self.statements[k].degree))
                .then_some(())?;
            let known = |&i: &usize| {
                let others = uses[i].iter().filter(|&&other| other != k);
                let others = others.filter_map(|&other| self.statements[other].sites.get(&index)?.region);
                let mut others = others.chain(self.variables[i].intervals.get(&index).copied()).peekable();
                let points = self.variables[i].telling_points(index, others.peek().is_some());
                others.chain(points.iter().map(|&x| Window::between(x, x)))
            };
            let is_narrow =
                |&Window { centre, radius }: &Window| radius * region.growth(centre) < region.reach(centre);
            let mut all = site.data.into_iter().chain(variables.iter().flat_map(known));
            let first = all.next()?;
            let hull = all.try_fold(first, |hull, next| Some(hull.hull(next)).filter(is_narrow));
            hull.filter(|hull| hull.radius > CENTRED * region.radius && is_narrow(hull))
        };
        let sites =
            self.statements.iter().enumerate().flat_map(|(k, it)| it.sites.iter().map(move |site| (k, site)));
        let foci = Vec::from_iter(sites.map(|(k, (&index, site))| focus(k, index, site)));
        for (site, focus) in self.statements.iter_mut().flat_map(|it| it.sites.values_mut()).zip(foci) {
            if focus.is_some() {
                *site = Site { region: None, data: focus, focus, ..*site };
            }
        }
    }

    fn chart(&self, statement: &Statement, choices: &[BTreeMap<u32, Choice>]) -> Chart {
        let axis = |(&index, site): (&u32, &Site)| {
            let choice = |&k: &usize| {
                let Variable { indices, degree, .. } = &self.variables[k];
                let own = if indices.is_some() { *choices[k].get(&index)? } else { (Axis::default(), true) };
                Some((own.0, own.1, *degree))
            };
            let leader = statement
                .variables
                .iter()
                .filter_map(choice)
                .max_by_key(|&(_, is_zero, degree)| (is_zero, degree));
            let (home, is_anchor) = match leader {
                Some((axis, is_zero, _)) if !site.is_anchor => (axis, is_zero),
                Some((axis @ Axis { radius: Some(_), .. }, ..)) if site.region.is_none() => (axis, true),
                _ if site.region.is_some() => (Axis::about(site.home), site.is_anchor),
                _ => (Axis::about(site.centre(statement.degree)), site.is_anchor),
            };
            (
                index,
                match site.region {
                    // Its variable would only be written out again.
                    Some(window) if home.radius == Some(window.radius) && home.centre == window.centre => {
                        home
                    }
                    Some(window) => on_interval(home.centre, is_anchor, window, statement.degree),
                    None => home,
                },
            )
        };
        statement.sites.iter().map(axis).collect()
    }
}
