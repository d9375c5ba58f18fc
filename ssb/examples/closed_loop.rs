//! Starts a spiral by watching the wave: when its back passes the middle, half the sheet is reset.
//!
//!     du/dt = laplacian(u) + u (1 - u) (u - (v + b) / a) / epsilon,   dv/dt = u - v      (Barkley)
//!
//!     cargo run --release -p ssb --example closed_loop

use ssb::schema::{Diffusion, Model, Output, Shape, Stimulus};
use ssb::{Case, Error, Solver};

/// Prints where the spiral's tip is at the end.
pub(crate) fn main() -> Result<(), Error> {
    let case = Case::new(Shape::cuboid([0, 0], [40, 40]), 0.2)
        .with_model(Model::builtin("barkley"))
        .with_diffusion("u", Diffusion::isotropic(1))
        .with_stimulus(Stimulus::set(Shape::cuboid([0, 0], [2, 40]), 0, 1))
        .with_output(Output::tips(0.5))
        .with_end(15);
    let mut solver = Solver::new(&case)?;

    let is_excited =
        |solver: &Solver| Ok::<_, Error>(solver.solution().at("u", &[20.0, 20.0])? > Some(0.5));
    for wanted in [true, false] {
        while is_excited(&solver)? != wanted {
            solver.advance(solver.time() + 0.05)?;
        }
    }
    println!("the wave has passed the middle at t = {:.2}", solver.time());

    let cells = solver.domain().points().zip(solver.state("u")?.to_vec());
    let cut: Vec<f64> = cells.map(|([_, y, _], u)| if y > 20.0 { 0.0 } else { u }).collect();
    solver.set_state("u", &cut)?;

    let results = solver.finish()?;
    let last = results.table("tips")?.rows().last().expect("the broken end curls into a spiral");
    println!("at t = {:.2} its tip is at ({:.1}, {:.1})", last[0], last[3], last[4]);
    assert!(last[0] > 14.5, "the spiral lasts");
    Ok(())
}
