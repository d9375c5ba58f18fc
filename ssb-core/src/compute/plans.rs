//! FFT plans. The planners are instantiated here alone, or every crate above would compile them again.

use std::sync::Arc;

use realfft::RealFftPlanner;
use rustfft::num_complex::Complex;
use rustfft::{Fft, FftNum, FftPlanner};

/// The transforms of one length.
pub struct Plans<T> {
    pub forward: Arc<dyn Fft<T>>,
    pub inverse: Arc<dyn Fft<T>>,
}

/// Makes plans, and shares them between those who ask for the same length.
pub trait Planner<T>: Send + Sync {
    fn plan(&mut self, length: usize) -> Plans<T>;
}

impl<T: FftNum> Planner<T> for FftPlanner<T> {
    fn plan(&mut self, length: usize) -> Plans<T> {
        Plans { forward: self.plan_fft_forward(length), inverse: self.plan_fft_inverse(length) }
    }
}

pub(crate) fn planner<T: FftNum>() -> Box<dyn Planner<T>> {
    Box::new(FftPlanner::new())
}

/// The real, even kernel whose spectrum is `symbol`.
pub(crate) fn even_kernel(symbol: &[f64]) -> Vec<f64> {
    let length = symbol.len();
    let scaled = |&factor: &f64| Complex::new(factor / length as f64, 0.0);
    let (mut half, mut kernel): (Vec<_>, _) =
        (symbol[..=length / 2].iter().map(scaled).collect(), vec![0.0; length]);
    let plan = RealFftPlanner::new().plan_fft_inverse(length);
    plan.process(&mut half, &mut kernel).expect("the lengths fit, and the spectrum is real");
    kernel
}
