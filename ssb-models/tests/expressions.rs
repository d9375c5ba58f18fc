//! The expression language, as a user meets it.

use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use ssb_core::{Cells, Lanes, Point, Rates, ScalarField};
use ssb_models::*;

fn define(pairs: &[(&str, &str)]) -> Vec<Definition> {
    pairs
        .iter()
        .map(|&(name, text)| Definition {
            name: name.to_owned(),
            value: Expression::parse(text).unwrap(),
        })
        .collect()
}

fn number(text: &str) -> Result<f64, Error> {
    Scope::default().number(&Expression::parse(text)?)
}

fn instance(terms: &[(&str, &str)], rates: &[(&str, &str)]) -> Result<Instance, Error> {
    let mut equations = Equations::default();
    (equations.terms, equations.rates) = (define(terms), define(rates));
    Model::from_equations(equations)?.instantiate(&Settings::default(), &Scope::default())
}

#[test]
fn operators_bind_as_in_mathematics() {
    let cases = [
        ("-2^2", -4.0),
        ("2^3^2", 512.0),
        ("2**-1 * 8", 4.0),
        ("1 - 2 - 3", -4.0),
        ("12 / 2 / 3", 2.0),
        ("-3 * -2 + +1", 7.0),
        ("1 + 1 < 3 && 2 > 3 || !(1 == 2)", 1.0),
        (".5e1 + 1E-1\n + 2.", 7.1),
        ("mod(-1, 3) + max(1, 5, 2) + hypot(1, 2, 2)", 10.0),
        ("heaviside(0) + sign(-3) + if(0, 1 / 0, 4)", 4.0),
        ("log(exp(2)) + log10(1000) + 4 * atan2(1, 1) / pi", 6.0),
        ("sin(pi / 6) + cos(pi / 3) + tan(pi / 4) + erf(0.3) + erfc(0.3)", 3.0),
        ("6 * (asin(0.5) + acos(-1) - atan(sqrt(3))) / pi", 5.0),
        ("(cosh(1) - sinh(1)) * (expm1(1) + 1) + tanh(ln(3))", 1.8),
        ("floor(-1.5) + 10 * ceil(1.2) + 100 * round(2.6) + abs(-1) + min(pow(2, 3), 9)", 327.0),
    ];
    for (text, expected) in cases {
        assert!((number(text).unwrap() - expected).abs() < 1e-14, "{text}");
    }
}

#[test]
fn errors_point_at_the_fault_and_give_a_remedy() {
    let cases = [
        ("2x", "x", "`*`"),
        ("1 + sine(2)", "sine", "`sin`"),
        ("3 * (1 + 2", "(", "`)`"),
        ("1 + 2)", ")", "remove"),
        ("0,5", ",", "point"),
        ("1 − 2", "−", "minus"),
        ("0 < 1 <= 2", "<=", "&&"),
        ("atan2(1)", "atan2", "atan2(a, b)"),
        ("1e999", "1e999", "numbers"),
        ("1 + pie", "pie", "`pi`"),
        ("1 + y", "y", "constants"),
        ("1 / 0", "1 / 0", "zero"),
        ("1 +", "", "number"),
    ];
    for (text, culprit, remedy) in cases {
        let error = number(text).unwrap_err();
        assert_eq!(&text[error.span.unwrap()], culprit);
        assert!(error.help.contains(remedy), "{text}: {}", error.help);
    }
}

#[test]
fn nesting_is_limited() {
    let nested = |depth: usize| number(&format!("{}1{}", "(".repeat(depth), ")".repeat(depth)));
    assert_eq!(nested(Expression::MAX_DEPTH - 1), Ok(1.0));
    assert!(nested(1_000_000).unwrap_err().message.contains("nests"));
    assert!(number(&"-".repeat(1_000_000)).unwrap_err().message.contains("nests"));
}

#[test]
fn a_field_sees_position_time_constants_and_other_fields() {
    let mut scope = Scope::default();
    scope.define_constants(&define(&[("double", "2 * unit"), ("unit", "1.5")])).unwrap();
    scope.define_field("depth", Arc::new(|[x, y, _]: Point| x * y)).unwrap();
    let field = scope
        .field(&Expression::parse("double * x^-3 + y^5 + z^0.5 + t * depth").unwrap())
        .unwrap();
    let points: Vec<Point> = (1..=257).map(|n| [f64::from(n), 0.5, 4.0]).collect();
    let mut values = vec![0.0; points.len()];
    field.evaluate(10.0, &points, &mut values);
    for ([x, ..], value) in points.into_iter().zip(values) {
        assert!((value - (3.0 / x.powi(3) + 0.03125 + 2.0 + 5.0 * x)).abs() < 1e-12);
    }
}

#[test]
fn terms_come_in_any_order_and_the_voltage_is_found() {
    let model = instance(&[("b", "a * V"), ("a", "w + 1")], &[("w", "b"), ("V", "t - a")]).unwrap();
    assert_eq!(model.description().voltage, 1);
    let mut out = Rates::new(2);
    let states = [Lanes::splat(2.0f32), Lanes::splat(5.0)];
    model.reaction().rates(&Cells::new(7.0, &states, &[]), &mut out).unwrap();
    assert_eq!([out.rates[0][9], out.rates[1][9]], [15.0, 4.0]);
}

#[test]
fn circles_and_clashes_of_names_are_refused_at_their_site() {
    let site = |terms, rates| instance(terms, rates).err().unwrap().site.unwrap();
    assert_eq!(site(&[("a", "b"), ("b", "1 + a")], &[("u", "a")]), Site::Term("b".to_owned()));
    assert_eq!(site(&[("u", "1")], &[("u", "1")]), Site::Term("u".to_owned()));
    assert_eq!(site(&[], &[("x", "1")]), Site::Rate("x".to_owned()));
    assert_eq!(site(&[], &[("../u", "1")]), Site::Rate("../u".to_owned()));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn any_text_gives_a_number_or_a_span_within_it(text in "(min|if|[-+*/^()<=!&|, .0-9ex−é]){0,12}") {
        match number(&text) {
            Ok(value) => prop_assert!(value.is_finite()),
            Err(error) => prop_assert!(text.get(error.span.unwrap()).is_some()),
        }
    }
}

#[test]
fn linear_rates_are_told_from_the_rest() {
    for (rate, is_linear) in [
        ("sin(x) - if(t < 1, u, 2 * w) / exp(y)", true),
        ("u * w", false),
        ("1 / u", false),
        ("u > 0", false),
    ] {
        assert_eq!(
            instance(&[], &[("u", rate), ("w", "0")]).unwrap().is_linear(),
            is_linear,
            "{rate}"
        );
    }
}
