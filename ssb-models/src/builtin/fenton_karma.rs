//! The three-variable cardiac model of Fenton and Karma.

use ssb_core::{Cells, LANES, Lanes, Rates, Reaction, ReactionError, Real, Simd};

use super::{equations, formula};
use crate::model::{Formulas, Kernel};
use crate::{Description, Model, Parameter, Preset, State};

const EQUATIONS: &str = "
    excited = u >= u_c
    J_fi = if(excited, -v * (1 - u) * (u - u_c) / tau_d, 0)
    J_so = if(excited, 1 / tau_r, u / tau_0)
    J_si = -C_si / (2 * tau_si) * w * (1 + tanh(k * (u - u_csi)))
    u' = -(J_fi + J_so + J_si)
    v' = if(excited, -v / tau_vp, (1 - v) / if(u >= u_v, tau_v1m, tau_v2m))
    w' = if(excited, -w / tau_wp, (1 - w) / tau_wm)
";

/// The upstroke limits the step in every published set. The rest guards against overrides.
const STEP: &str =
    "min(0.4 * tau_d, 0.1 * min(tau_vp, tau_v1m, tau_v2m, tau_wp, tau_wm, tau_0, tau_r, tau_si))";

/// Names and meanings. Those that start with `tau` are times in ms.
const PARAMETERS: [(&str, &str); 14] = [
    ("tau_vp", "closing of the fast gate v"),
    ("tau_v1m", "recovery of v while u is between u_v and u_c"),
    ("tau_v2m", "recovery of v while u is below u_v"),
    ("tau_wp", "closing of the slow gate w"),
    ("tau_wm", "recovery of w"),
    ("tau_d", "the upstroke; larger is less excitable"),
    ("tau_0", "return of u to rest below u_c"),
    ("tau_r", "repolarization above u_c"),
    ("tau_si", "the slow inward current"),
    ("k", "steepness of the slow inward current's onset"),
    ("u_csi", "onset of the slow inward current"),
    ("u_c", "threshold of excitation"),
    ("u_v", "where v changes its recovery time"),
    ("C_si", "factor on the slow inward current; 0 switches it off"),
];

#[rustfmt::skip]
const PRESETS: [(&str, [f64; 14]); 14] = [
    ("br", [3.33, 1250.0, 19.6, 870.0, 41.0, 0.25, 12.5, 33.0, 30.0, 10.0, 0.85, 0.13, 0.04, 1.0]),
    ("mbr", [3.33, 1000.0, 19.2, 667.0, 11.0, 0.25, 8.3, 50.0, 45.0, 10.0, 0.85, 0.13, 0.055, 1.0]),
    ("mlr-i", [10.0, 18.2, 18.2, 1020.0, 80.0, 0.172, 12.5, 130.0, 127.0, 10.0, 0.85, 0.13, 0.0, 1.0]),
    ("gp", [10.0, 333.0, 40.0, 1000.0, 65.0, 0.115, 12.5, 25.0, 22.0, 10.0, 0.85, 0.13, 0.025, 1.0]),
    ("set-1", [3.33, 1000.0, 19.6, 667.0, 11.0, 0.42, 8.3, 50.0, 45.0, 10.0, 0.85, 0.13, 0.055, 1.0]),
    ("set-2", [10.0, 10.0, 10.0, 667.0, 11.0, 0.25, 10.0, 190.0, 45.0, 10.0, 0.85, 0.13, 0.055, 0.0]),
    ("set-3", [3.33, 1250.0, 19.6, 870.0, 41.0, 0.25, 12.5, 33.33, 29.0, 10.0, 0.85, 0.13, 0.04, 1.0]),
    ("set-4", [3.33, 5.0, 15.6, 350.0, 80.0, 0.407, 9.0, 34.0, 26.5, 15.0, 0.45, 0.15, 0.04, 1.0]),
    ("set-5", [3.33, 2.0, 12.0, 1000.0, 100.0, 0.362, 5.0, 33.33, 29.0, 15.0, 0.7, 0.13, 0.04, 1.0]),
    ("set-6", [3.33, 8.0, 9.0, 250.0, 60.0, 0.395, 9.0, 33.33, 29.0, 15.0, 0.5, 0.13, 0.04, 1.0]),
    ("set-7", [10.0, 7.0, 7.0, 250.0, 60.0, 0.25, 12.0, 100.0, 29.0, 15.0, 0.5, 0.13, 0.04, 0.0]),
    ("set-8", [13.03, 1250.0, 19.6, 800.0, 40.0, 0.45, 12.5, 33.25, 29.0, 10.0, 0.85, 0.13, 0.04, 1.0]),
    ("set-9", [3.33, 2.0, 15.0, 670.0, 61.0, 0.25, 12.5, 28.0, 29.0, 10.0, 0.45, 0.13, 0.05, 1.0]),
    ("set-10", [10.0, 333.0, 40.0, 1000.0, 65.0, 0.115, 12.5, 25.0, 22.22, 10.0, 0.85, 0.13, 0.025, 1.0]),
];
/// `mbr`.
const DEFAULT_PRESET: usize = 1;

pub(super) fn model() -> Model {
    let parameter = |((name, summary), default): ((&str, &str), f64)| Parameter {
        name: name.to_owned(),
        unit: if name.starts_with("tau") { "ms" } else { "" }.to_owned(),
        default,
        summary: summary.to_owned(),
        is_positive: name.starts_with("tau"),
    };
    let description = Description {
        name: "fenton-karma".to_owned(),
        summary: "Cardiac action potential, with u from 0 at rest to about 1, in ms".to_owned(),
        source: "Fenton and Karma 1998 (br, mbr, mlr-i, gp); Fenton et al. 2002 (set-1 to set-10)"
            .to_owned(),
        states: vec![
            State::dimensionless("u", 0.0),
            State::dimensionless("v", 1.0),
            State::dimensionless("w", 1.0),
        ],
        parameters: PARAMETERS.into_iter().zip(PRESETS[DEFAULT_PRESET].1).map(parameter).collect(),
        presets: PRESETS
            .map(|(name, values)| Preset { name: name.to_owned(), values: values.to_vec() })
            .to_vec(),
        ..Description::default()
    };
    let tuned = |values: &[f64]| {
        Kernel::FentonKarma(FentonKarma {
            parameters: std::array::from_fn(|index| values[index]),
            simd: Simd::detect(),
        })
    };
    let formulas = Formulas::Builtin {
        equations: equations(EQUATIONS),
        step: formula(STEP),
        tuned: Some(tuned),
    };
    Model { description, formulas }
}

/// `EQUATIONS` as one loop, for parameters that are the same in every cell.
#[derive(Clone, Copy)]
pub(crate) struct FentonKarma {
    parameters: [f64; 14],
    simd: Simd,
}

impl FentonKarma {
    #[inline(always)]
    fn fill<T: Real>(&self, [u, v, w]: &[Lanes<T>; 3], [du, dv, dw]: &mut [Lanes<T>; 3]) {
        let [times @ .., tau_si, k, u_csi, u_c, u_v, c_si] = self.parameters;
        let [v_closing, v_slow, v_fast, w_closing, w_opening, upstroke, leak, outward] =
            times.map(|tau| T::of(1.0 / tau));
        let [inward, k, u_csi, u_c, u_v] = [c_si / (2.0 * tau_si), k, u_csi, u_c, u_v].map(T::of);
        for lane in 0..LANES {
            let (u, v, w) = (u[lane], v[lane], w[lane]);
            let is_excited = u >= u_c;
            let slow_inward = inward * w * (T::ONE + (k * (u - u_csi)).vector_tanh());
            let fast_inward = upstroke * v * (T::ONE - u) * (u - u_c);
            let v_opening = if u >= u_v { v_slow } else { v_fast };
            du[lane] = slow_inward + if is_excited { fast_inward - outward } else { -leak * u };
            dv[lane] = if is_excited { -v_closing * v } else { v_opening * (T::ONE - v) };
            dw[lane] = if is_excited { -w_closing * w } else { w_opening * (T::ONE - w) };
        }
    }
}

impl<T: Real> Reaction<T> for FentonKarma {
    fn states(&self) -> usize {
        3
    }

    fn fork(&self) -> Box<dyn Reaction<T>> {
        Box::new(*self)
    }

    fn rates(&mut self, cells: &Cells<T>, out: &mut Rates<T>) -> Result<(), ReactionError> {
        let rows = cells.states.first_chunk().zip(out.rates.first_chunk_mut());
        let (states, rates) =
            rows.ok_or_else(|| ReactionError("the model needs three rows".to_owned()))?;
        self.simd.run(
            #[inline(always)]
            || self.fill(states, rates),
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Expression, Scope, Settings};

    fn rates<T: Real>(reaction: &mut dyn Reaction<T>) -> Vec<f64> {
        let row =
            |value: fn(f64) -> f64| Lanes(std::array::from_fn(|lane| T::of(value(lane as f64))));
        let states =
            [row(|n| 1.3 * n / LANES as f64 - 0.1), row(|n| n.sin().abs()), row(|n| n.cos().abs())];
        let mut out = Rates::new(3);
        reaction.rates(&Cells::new(0.0, &states, &[]), &mut out).unwrap();
        out.rates.iter().flat_map(|row| row.map(T::widen)).collect()
    }

    #[test]
    fn the_tuned_loop_equals_the_equations_on_every_instruction_set() {
        for (name, parameters) in PRESETS {
            let mut settings = Settings { preset: Some(name.to_owned()), ..Settings::default() };
            let varying = Expression::parse(&format!("{} + 0 * t", parameters[0])).unwrap();
            settings.parameters.insert("tau_vp".to_owned(), varying);
            let written = rates::<f64>(
                &mut *model().instantiate(&settings, &Scope::default()).unwrap().reaction(),
            );
            let kernels: Vec<_> =
                Simd::all().into_iter().map(|simd| FentonKarma { parameters, simd }).collect();
            for mut kernel in kernels.clone() {
                assert!(
                    rates::<f64>(&mut kernel)
                        .iter()
                        .zip(&written)
                        .all(|(a, b)| (a - b).abs() < 1e-15),
                    "{name}"
                );
                assert_eq!(rates::<f32>(&mut kernel), rates::<f32>(&mut kernels[0].clone()));
            }
        }
    }
}
