//! φ alone.

use ssb_case::assemble;
use ssb_case::assemble::{Context, Markers, Space};

use crate::engine::running::Request;
use crate::field::Values;
use crate::output::fields::FieldWriter;
use crate::output::folder::Folder;
use crate::output::{layout, report};
use crate::results::Kept;
use crate::{Case, Error, Field, Results, Status, Summary};

pub(crate) fn geometry(
    mut context: Context,
    case: Case,
    request: Request,
) -> Result<Results, Error> {
    let space = assemble::geometry(&mut context, &case)?;
    let case = context.plan.to_resolved();
    let mut summary = Summary::new(&context, &case, &space, request.started.elapsed());
    let create = |destination| Folder::create(destination, &layout::common_files(&case));
    let folder = request.destination.as_ref().map(create).transpose()?;
    summary.status = Status::Done;
    if let Some(folder) = folder {
        let markers = Markers::of_geometry(&mut context, &space);
        let mut writer = FieldWriter::new(folder, &space, &[], &summary, markers)?;
        summary.seconds.output = request.started.elapsed().as_secs_f64() - summary.seconds.setup;
        report::conclude(&mut writer, &mut summary, &[])?;
    }
    Ok(Results { summary, kept: with_phi(&space) })
}

/// Results that hold φ and nothing else.
pub(super) fn with_phi(Space { domain, .. }: &Space) -> Kept {
    let phi = Field::new(Values::Double(domain.phi().into()), domain, None).into_owned();
    Kept { fields: [("phi".to_owned(), phi)].into(), ..Kept::default() }
}
