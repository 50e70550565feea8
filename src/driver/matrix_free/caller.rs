//! The caller's operators as a working pencil, scaled by what products can tell of their rows.

use std::sync::Arc;

use crate::api::error::Result;
use crate::convergence::{ConvergenceTest, Histogram, RowSizes};
use crate::distributed::Layout;
use crate::driver::scaling::{Form, Scaling, uneven_units, unit_for};
use crate::kernels::random::Random;
use crate::operator::channel::{Operation, RequestChannel, UserOperator};
use crate::operator::diagonal::Congruence;
use crate::operator::{Operator, Pencil, Space};
use crate::probing::norm_estimate::NormEstimate;

/// Ruiz's iteration halves the decades between rows in each step, and ends when they span this.
const BALANCED: f64 = 64.0;
const MOST_BALANCING_STEPS: usize = 12;
/// Rounding of more than this in a product is no excuse for a larger residual.
const MOST_ROUNDING: f64 = 100.0 * f64::EPSILON;

pub(crate) struct Caller<'a> {
    pub(crate) channel: &'a RequestChannel,
    pub(crate) scaling: Scaling,
    /// Of the working A and M. Their rows are in working units, and all else is as it was found.
    pub(crate) a: NormEstimate,
    pub(crate) mass: Option<NormEstimate>,
    /// Whether the rows have been scaled, which a rank without rows could not tell.
    has_units: bool,
}

/// The working operators.
pub(crate) struct Working<'a> {
    pub(crate) a: Congruence<UserOperator<'a>>,
    pub(crate) mass: Option<Congruence<UserOperator<'a>>>,
}

impl Working<'_> {
    pub(crate) fn pencil<'a>(&'a self, space: Space<'a>) -> Pencil<'a> {
        Pencil {
            a: &self.a,
            space: Space { mass: self.mass.as_ref().map(|mass| mass as &dyn Operator), ..space },
        }
    }
}

impl<'a> Caller<'a> {
    pub(crate) async fn new(
        channel: &'a RequestChannel,
        layout: Option<Layout>,
        form: Form,
        has_mass: bool,
        random: &mut Random,
    ) -> Result<Self> {
        let (rows, units, empty) = (channel.rows, Vec::new(), Vec::new());
        let order = (0..rows as u32).collect();
        let mut scaling =
            Scaling { form, rows, order, units, empty, a_scale: 1.0, mass_root: 1.0, layout };
        let mut estimate = async |operation: Operation| {
            let name = if operation == Operation::A {
                "A"
            } else if form.reversed {
                "G"
            } else {
                "M"
            };
            NormEstimate::of(
                &channel.operator(operation, 1.0),
                name,
                form.copies(),
                &scaling.space(),
                random,
            )
            .await
        };
        let (a, mass) = (
            estimate(Operation::A).await?,
            if has_mass { Some(estimate(Operation::Mass).await?) } else { None },
        );
        let (a, mass) = form.arranged(a, mass);
        (scaling.a_scale, scaling.mass_root) =
            (a.scale, mass.as_ref().map_or(1.0, |mass| mass.scale.sqrt()));
        if let Some(mass) = mass.as_ref().filter(|_| !form.reversed) {
            scaling.empty = (0..rows)
                .filter(|&i| a.rows.sizes[i] == 0.0 && mass.rows.sizes[i] == 0.0)
                .collect();
        }
        let mut caller = Self { channel, scaling, a, mass, has_units: false };
        caller.balance(random).await?;
        caller.balance_massless(random).await.map(|()| caller)
    }

    /// Which of the caller's operations the working A and M are.
    fn operations(&self) -> (Operation, Option<Operation>) {
        self.scaling.form.arranged(Operation::A, self.mass.as_ref().map(|_| Operation::Mass))
    }

    pub(crate) fn working(&self) -> Working<'a> {
        let Scaling { form, units, empty, a_scale, mass_root, .. } = &self.scaling;
        let ((a, mass), scales) = (self.operations(), self.has_units.then(|| units.clone()));
        let a = Congruence::new(self.channel.operator(a, form.sign() / a_scale), scales.clone());
        let inner = mass.map(|mass| self.channel.operator(mass, mass_root.powi(-2)));
        let mass = (inner.is_some() || scales.is_some()).then(|| Congruence {
            inner,
            scales,
            filled: Vec::new(),
        });
        Working { a: Congruence { filled: empty.clone(), ..a }, mass }
    }

    /// One of the caller's inverses in working terms. A shifted solve changes its sign with A.
    pub(crate) fn inverse(&self, operation: Operation) -> Congruence<UserOperator<'a>> {
        let Scaling { form, units, a_scale, mass_root, .. } = &self.scaling;
        let scale = match operation {
            _ if form.reversed => mass_root * mass_root,
            Operation::ShiftedSolve => form.sign() * a_scale,
            _ => *a_scale,
        };
        let scales = self.has_units.then(|| units.iter().map(|unit| unit.recip()).collect());
        Congruence::new(self.channel.operator(operation, scale), scales)
    }

    /// Multiplies each row's unit by a factor.
    fn rescale(&mut self, factors: impl Iterator<Item = f64>) {
        self.scaling.units.resize(self.scaling.rows, 1.0);
        self.scaling.units.iter_mut().zip(factors).for_each(|(unit, factor)| *unit *= factor);
        self.has_units = true;
    }

    /// Evens out uneven units by Ruiz's iteration on M.
    async fn balance(&mut self, random: &mut Random) -> Result<()> {
        if !self
            .mass
            .as_ref()
            .is_some_and(|mass| uneven_units([&self.a.rows.histogram, &mass.rows.histogram]))
        {
            return Ok(());
        }
        for _ in 0..MOST_BALANCING_STEPS {
            let Some(mass) = self.mass.as_ref().filter(|mass| mass.rows.span() > BALANCED) else {
                break;
            };
            let factors: Vec<f64> = mass.rows.sizes.iter().map(|&size| unit_for(size)).collect();
            self.rescale(factors.into_iter());
            if let (Some(operator), Some(mass)) = (self.working().mass, &mut self.mass) {
                mass.rows.resample(&operator, &self.scaling.space(), random).await?;
            }
        }
        self.resample(random).await
    }

    /// M says nothing of the units of its zero rows. Ruiz's iteration on A brings those rows to the
    /// size that the others have among themselves.
    async fn balance_massless(&mut self, random: &mut Random) -> Result<()> {
        let Some(mass) = self.mass.as_ref().filter(|mass| mass.rows.histogram.zeros() > 0) else {
            return Ok(());
        };
        if self.a.rows.is_even() {
            return Ok(());
        }
        let (masses, rows) = (mass.rows.sizes.clone(), 0..self.scaling.rows);
        let unit = |i: usize| if masses[i] > 0.0 { self.scaling.unit(i) } else { 0.0 };
        let scales = Some(rows.map(unit).collect());
        let among = Congruence { scales, filled: Vec::new(), ..self.working().a };
        self.a.rows.resample(&among, &self.scaling.space(), random).await?;
        let sizes = &self.a.rows.histogram;
        let median = sizes.above((sizes.count() + sizes.zeros()) / 2).unwrap_or(1.0);
        let aim = median.min(BALANCED * BALANCED * sizes.range()[0]) * self.scaling.a_scale;
        for _ in 0..MOST_BALANCING_STEPS {
            self.resample(random).await?;
            let factor = |(&size, &mass): (&f64, &f64)| match mass == 0.0 && size > 0.0 {
                true => unit_for(size * (self.scaling.a_scale / aim)),
                false => 1.0,
            };
            let factors: Vec<f64> = self.a.rows.sizes.iter().zip(&masses).map(factor).collect();
            let moves =
                Histogram::of(factors.iter().copied(), &self.scaling.space()).await?.range();
            if moves[1] <= BALANCED.sqrt() * moves[0] {
                return Ok(());
            }
            self.rescale(factors.into_iter());
        }
        self.resample(random).await
    }

    /// Sizes the rows of A in their present units, and brings the largest to 1.
    async fn resample(&mut self, random: &mut Random) -> Result<()> {
        let unfilled = Congruence { filled: Vec::new(), ..self.working().a };
        self.a.rows.resample(&unfilled, &self.scaling.space(), random).await?;
        let largest = self.a.rows.largest();
        self.scaling.a_scale *= largest;
        self.a.rows.divide(largest, &self.scaling.space()).await
    }

    /// The sizes of the rows of the working A and M.
    pub(crate) fn rows(&self) -> [Vec<f64>; 2] {
        let mut stiffness = self.a.rows.levelled();
        self.scaling.empty.iter().for_each(|&i| stiffness[i] = 1.0);
        [
            stiffness,
            self.mass
                .as_ref()
                .map_or_else(|| vec![1.0; self.scaling.rows], |mass| mass.rows.sizes.clone()),
        ]
    }

    /// The rows' sizes as products show them. If `equilibrate` is the number of pairs, and some rows are
    /// too stiff for an iteration without a preconditioner, the units first change to make them even.
    pub(crate) async fn sizes(&mut self, equilibrate: Option<usize>) -> Result<Arc<RowSizes>> {
        let (a, mass) = self.operations();
        for (operation, estimate) in
            [(a, &mut self.a)].into_iter().chain(mass.zip(self.mass.as_mut()))
        {
            estimate
                .sharpen(
                    &self.channel.operator(operation, estimate.scale.recip()),
                    &self.scaling.space(),
                )
                .await?;
        }
        let mut sizes = self.measured(self.rows()).await?;
        let test = ConvergenceTest::new(0.0, &sizes, equilibrate.unwrap_or(1));
        let massless = sizes.ratios.count() < self.scaling.space().dimension;
        if equilibrate.is_some()
            && (test.has_stiff_rows() || massless || self.scaling.form.reversed)
        {
            let [mut stiffness, mut masses] = self.rows();
            stiffness.iter_mut().for_each(|size| *size /= test.level());
            self.scaling.empty.iter().for_each(|&i| stiffness[i] = 1.0);
            let factors: Vec<f64> =
                stiffness.iter().zip(&masses).map(|(a, m)| unit_for(a + m)).collect();
            for sizes in [&mut stiffness, &mut masses] {
                sizes.iter_mut().zip(&factors).for_each(|(size, factor)| *size *= factor * factor);
            }
            self.rescale(factors.into_iter());
            self.scaling.a_scale *= test.level();
            sizes = self.measured([stiffness, masses]).await?;
        }
        Ok(sizes)
    }

    async fn measured(&self, rows: [Vec<f64>; 2]) -> Result<Arc<RowSizes>> {
        let norms = [
            self.a.norm * (self.a.scale / self.scaling.a_scale),
            self.mass.as_ref().map_or(1.0, |mass| mass.norm),
        ];
        let sizes = RowSizes::new(
            rows,
            norms.map(|norm| norm / self.scaling.form.norm_ratio()),
            &self.scaling.space(),
        )
        .await?;
        Ok(RowSizes {
            epsilon: self.a.epsilon.min(MOST_ROUNDING),
            units: self.scaling.units.clone(),
            ..sizes
        }
        .into())
    }
}
