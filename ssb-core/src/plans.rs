//! FFT plans. The planners are instantiated here alone, or every crate above would compile them again.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::{Fft, FftNum, FftPlanner};

/// The transforms of one length.
pub struct Plans<T> {
    pub forward: Arc<dyn Fft<T>>,
    pub inverse: Arc<dyn Fft<T>>,
    pub real_forward: Arc<dyn RealToComplex<T>>,
    pub real_inverse: Arc<dyn ComplexToReal<T>>,
}

/// Makes plans, and shares them between those who ask for the same length.
pub trait Planner<T>: Send + Sync {
    fn plan(&mut self, length: usize) -> Plans<T>;
}

/// The precisions that have a planner. Other crates cannot name it, which seals [`crate::Real`].
pub trait Planned: Sized {
    fn planner() -> Box<dyn Planner<Self>>;
}

struct Planners<T: FftNum> {
    complex: FftPlanner<T>,
    real: RealFftPlanner<T>,
}

impl<T: FftNum> Planner<T> for Planners<T> {
    fn plan(&mut self, length: usize) -> Plans<T> {
        Plans {
            forward: self.complex.plan_fft_forward(length),
            inverse: self.complex.plan_fft_inverse(length),
            real_forward: self.real.plan_fft_forward(length),
            real_inverse: self.real.plan_fft_inverse(length),
        }
    }
}

fn planner<T: FftNum>() -> Box<dyn Planner<T>> {
    Box::new(Planners { complex: FftPlanner::new(), real: RealFftPlanner::new() })
}

impl Planned for f32 {
    #[inline(never)]
    fn planner() -> Box<dyn Planner<Self>> {
        planner()
    }
}

impl Planned for f64 {
    #[inline(never)]
    fn planner() -> Box<dyn Planner<Self>> {
        planner()
    }
}
