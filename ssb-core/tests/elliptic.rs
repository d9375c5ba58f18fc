//! The elliptic solver, used again and again.

use ssb_core::*;

fn ball(dimensions: usize, spacing: f64) -> Domain {
    let cells = (2.0 / spacing) as usize + 10;
    let origin = [4.3, 4.6, 4.1].map(|cells| -1.0 - cells * spacing);
    let grid =
        Grid::new(&[cells; 3][..dimensions], &[spacing; 3][..dimensions], &origin[..dimensions])
            .unwrap();
    let phi = grid.sample(|[x, y, z]| libm::erfc((x.hypot(y).hypot(z) - 1.0) / spacing) / 2.0);
    Domain::with_cut(grid, &phi, 1e-6).unwrap()
}

fn screened(domain: &Domain, sink: f64) -> Elliptic {
    let sinks = vec![sink; domain.active_cells()];
    Elliptic::new(domain, Diffusivity::Constant(1.0), &sinks, &Threads::new(2).unwrap()).unwrap()
}

fn distance(domain: &Domain, a: &[f64], b: &[f64]) -> f64 {
    domain.integral(&a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).collect::<Vec<_>>()).sqrt()
}

#[test]
fn it_converges_at_second_order_in_two_and_three_dimensions() {
    for (dimensions, spacings) in [(2, [0.08, 0.04]), (3, [0.16, 0.08])] {
        let [coarse, fine] = spacings.map(|spacing| {
            let domain = ball(dimensions, spacing);
            // u = x (3 − r²) has no slope across the wall, and −∇²u = (2 d + 4) x.
            let exact = domain.sample(|[x, y, z]| x * (3.0 - x * x - y * y - z * z));
            let load = |([x, ..], u): (Point, &f64)| (2 * dimensions + 4) as f64 * x + 2.0 * u;
            let mut elliptic = screened(&domain, 2.0);
            elliptic.solve(&domain.points().zip(&exact).map(load).collect::<Vec<_>>()).unwrap();
            distance(&domain, &elliptic.values(), &exact)
        });
        assert!((coarse / fine).log2() > 1.8, "{coarse:e}, then {fine:e}");
    }
}

#[test]
fn a_warm_start_saves_iterations_and_changes_no_answer() {
    let domain = ball(2, 0.04);
    let source = |time: f64| domain.sample(|[x, y, _]| (3.0 * x + y - time).sin());
    let mut warm = screened(&domain, 1.0);
    warm.solve(&source(0.0)).unwrap();
    assert_eq!(warm.solve(&source(0.0)).unwrap().iterations, 0);
    let mut cold = screened(&domain, 1.0);
    let [again, anew] =
        [&mut warm, &mut cold].map(|own| own.solve(&source(1e-4)).unwrap().iterations);
    assert!(again > 0 && 3 * again < 2 * anew, "{again} against {anew}");
    assert!(distance(&domain, &warm.values(), &cold.values()) < 1e-7);

    let mut guessed = screened(&domain, 5.0);
    guessed.set_sinks(&vec![1.0; domain.active_cells()]).unwrap();
    guessed.set_guess(&cold.values()).unwrap();
    assert!(guessed.solve(&source(1e-4)).unwrap().iterations <= 1);
}

#[test]
fn a_sealed_piece_keeps_the_content_of_its_guess_and_survives_bad_sources() {
    let domain = ball(2, 0.08);
    let (mut elliptic, level) = (screened(&domain, 0.0), domain.sample(|_| 3.0));
    elliptic.set_guess(&level).unwrap();
    let refusal = elliptic.solve(&level).unwrap_err();
    assert!(matches!(refusal, Error::Unsteady { cause: Unsteady::Unbalanced { .. }, .. }));
    assert!(
        elliptic.solve(&level[1..]).is_err()
            && elliptic.solve(&domain.sample(|_| f64::NAN)).is_err()
    );
    elliptic.solve(&domain.sample(|[x, ..]| 8.0 * x)).unwrap();
    assert!((domain.integral(&elliptic.values()) / domain.integral(&level) - 1.0).abs() < 1e-12);
    let exact = domain.sample(|[x, y, _]| 3.0 + x * (3.0 - x * x - y * y));
    assert!(distance(&domain, &elliptic.values(), &exact) < 0.05);
}
