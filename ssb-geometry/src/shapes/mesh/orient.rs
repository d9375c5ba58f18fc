//! Turns the faces of a mesh so that they point out of the solid.

use super::topology::{Indexed, Sets};
use super::winding::Winding;
use crate::euclid::facet::Facet;
use crate::euclid::vector::Vector;

/// A part whose holes are a larger share of its area has no inside of its own to face away from.
const MOST_OPEN: f64 = 0.3;
/// A vote on which side of a part is out asks this many faces.
const VOTERS: usize = 31;

/// What had to be done.
#[derive(Default)]
pub(super) struct Repair {
    /// Faces that disagreed with most of their neighbours.
    pub turned: usize,
    /// Shells that became cavities although they faced the same way as the one round them.
    pub nested: usize,
    /// Shells, and fragments of shells.
    pub parts: usize,
}

struct Part {
    faces: Vec<usize>,
    area: f64,
    /// With its holes capped. It is negative if the faces point inward.
    volume: f64,
    is_fragment: bool,
}

impl Part {
    fn new(mesh: &Indexed, faces: Vec<usize>) -> Self {
        let caps: Vec<Facet> = mesh.caps(faces.iter().copied());
        let facets = || faces.iter().map(|&face| mesh.facet(face));
        let area: f64 = facets().map(|facet| facet.area()).sum();
        let is_fragment = caps.iter().map(Facet::area).sum::<f64>() > MOST_OPEN * area;
        Self { area, volume: Facet::volume(facets().chain(caps)), is_fragment, faces }
    }
}

pub(super) fn orient(mesh: &mut Indexed) -> Repair {
    let mut repair = Repair::default();
    let parts = agree_with_neighbours(mesh, &mut repair.turned);
    repair.parts = parts.len();
    let (fragments, shells): (Vec<Part>, Vec<Part>) =
        parts.into_iter().partition(|part| part.is_fragment);

    let area = |parts: &[Part]| parts.iter().map(|part| part.area).sum::<f64>();
    let largest =
        shells.iter().map(|shell| shell.volume).max_by(|a, b| a.abs().total_cmp(&b.abs()));
    let is_inside_out = match largest {
        Some(volume) if area(&shells) > area(&fragments) => volume < 0.0,
        _ => Facet::volume(mesh.facets()) < 0.0,
    };
    for part in &shells {
        if part.volume < 0.0 {
            mesh.turn(&part.faces);
        }
    }
    if is_inside_out {
        fragments.iter().for_each(|part| mesh.turn(&part.faces));
    }
    if repair.parts == 1 {
        return repair;
    }

    let mut winding = mesh.winding();
    if !fragments.is_empty() {
        repair.turned += vote_on_fragments(mesh, &fragments, &mut winding);
    }
    let step = mesh.side_step();
    for shell in &shells {
        let in_front = |&face: &usize| Some(winding.at(mesh.facet(face).beside(step)?).round());
        let is_cavity = if (shell.volume < 0.0) != is_inside_out {
            // It was drawn as a cavity, so it stays one if it breaks through the wall here and there.
            majority(voters(&shell.faces).filter_map(in_front).map(|depth| depth % 2.0 == 1.0))
        } else {
            let mut depths = shell.faces.iter().filter_map(in_front);
            let first = depths.next().unwrap_or(0.0);
            let is_nested = first % 2.0 == 1.0 && depths.all(|depth| depth == first);
            repair.nested += usize::from(is_nested);
            is_nested
        };
        if is_cavity {
            mesh.turn(&shell.faces);
        }
    }
    repair
}

fn voters<T>(faces: &[T]) -> impl Iterator<Item = &T> {
    faces.iter().step_by(faces.len().div_ceil(VOTERS).max(1))
}

fn majority(votes: impl Iterator<Item = bool>) -> bool {
    votes.map(|vote| if vote { 1 } else { -1 }).sum::<i32>() > 0
}

/// Spreads one orientation over each patch of faces that meet two to an edge.
///
/// Closed patches are parts on their own. Open ones that share an edge make one part.
fn agree_with_neighbours(mesh: &mut Indexed, turned: &mut usize) -> Vec<Part> {
    let uses = mesh.edge_uses();
    let edges = || uses.chunk_by(|a, b| a.ends == b.ends);
    let mut neighbours = vec![[None; 3]; mesh.faces.len()];
    for edge in edges() {
        if let [a, b] = edge {
            for (own, other) in [(a, b), (b, a)] {
                let free = neighbours[own.face as usize].iter_mut().find(|slot| slot.is_none());
                *free.expect("a face has three edges") =
                    Some((other.face, a.is_rising == b.is_rising));
            }
        }
    }
    let mut must_turn: Vec<Option<bool>> = vec![None; mesh.faces.len()];
    let mut parts = Sets::new(mesh.faces.len());
    let mut is_in_open_patch = vec![false; mesh.faces.len()];
    for seed in 0..mesh.faces.len() {
        if must_turn[seed].is_some() {
            continue;
        }
        must_turn[seed] = Some(false);
        let (mut patch, mut next) = (vec![seed], 0);
        while let Some(&face) = patch.get(next) {
            next += 1;
            for &(other, disagrees) in neighbours[face].iter().flatten() {
                if must_turn[other as usize].is_none() {
                    must_turn[other as usize] = must_turn[face].map(|turns| turns != disagrees);
                    parts.join(seed as u32, other);
                    patch.push(other as usize);
                }
            }
        }
        let (some, others): (Vec<usize>, Vec<usize>) =
            patch.iter().partition(|&&face| must_turn[face] == Some(true));
        let minority = if some.len() <= others.len() { some } else { others };
        mesh.turn(&minority);
        *turned += minority.len();
        let has_loose_edge = patch.iter().any(|&face| neighbours[face].contains(&None));
        if has_loose_edge && !mesh.rims(patch.iter().copied()).is_empty() {
            patch.iter().for_each(|&face| is_in_open_patch[face] = true);
        }
    }
    for edge in edges() {
        let mut open = edge.iter().map(|used| used.face).filter(|&f| is_in_open_patch[f as usize]);
        if let Some(first) = open.next() {
            open.for_each(|other| parts.join(first, other));
        }
    }
    let groups = parts.group((0..mesh.faces.len()).map(|face| (face as u32, face)));
    groups.into_iter().map(|faces| Part::new(mesh, faces)).collect()
}

/// Fragments share no edge, so each is turned by the parity of rays from it. That misleads where
/// solids overlap, so it stands only if the winding number comes out closer to whole numbers.
fn vote_on_fragments(mesh: &mut Indexed, fragments: &[Part], winding: &mut Winding) -> usize {
    let step = mesh.side_step();
    let faces_inward = |part: &&Part| {
        // A ray that skims the face would slip through the crack at its end.
        let fronts = voters(&part.faces)
            .map(|&face| mesh.facet(face))
            .filter_map(|face| face.beside(0.02 * face.area().sqrt()));
        majority(fronts.map(|front| winding.crossings(front) % 2 != 0))
    };
    let inward: Vec<usize> =
        fragments.iter().filter(faces_inward).flat_map(|part| part.faces.clone()).collect();
    if inward.is_empty() {
        return 0;
    }
    let probes: Vec<Vector> = mesh.sample_facets().filter_map(|face| face.beside(step)).collect();
    let misfit = |winding: &Winding| {
        probes.iter().map(|&probe| winding.at(probe)).map(|w| (w - w.round()).abs()).sum::<f64>()
    };
    mesh.turn(&inward);
    let voted = mesh.winding();
    if misfit(&voted) < 0.5 * misfit(winding) {
        *winding = voted;
        return inward.len();
    }
    mesh.turn(&inward);
    0
}
