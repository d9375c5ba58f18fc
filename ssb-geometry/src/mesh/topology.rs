//! How the triangles of a mesh are joined.

use std::collections::{HashMap, HashSet};

use crate::vector::Vector;

/// Triangles that share their corners.
pub(crate) struct Indexed {
    pub vertices: Vec<Vector>,
    pub faces: Vec<[u32; 3]>,
}

pub(crate) struct Edges {
    /// Edges that an odd number of faces use.
    pub open: Vec<[u32; 2]>,
    /// Whether each edge is walked as often one way as the other.
    pub are_oriented: bool,
}

fn has_area([a, b, c]: &[u32; 3]) -> bool {
    a != b && b != c && c != a
}

impl Indexed {
    /// Joins corners that are equal.
    pub fn new(triangles: impl Iterator<Item = [Vector; 3]>) -> Self {
        let mut vertices = Vec::new();
        let mut numbers = HashMap::new();
        let mut number = |vertex: Vector| {
            // Adding zero turns −0 into 0.
            *numbers.entry(vertex.0.map(|x| (x + 0.0).to_bits())).or_insert_with(|| {
                vertices.push(vertex);
                vertices.len() as u32 - 1
            })
        };
        let faces = triangles.map(|corners| corners.map(&mut number)).filter(has_area).collect();
        Self { vertices, faces }
    }

    pub fn edges(&self) -> Edges {
        let directed = self.faces.iter().flat_map(|&[a, b, c]| [[a, b], [b, c], [c, a]]);
        let mut edges: Vec<([u32; 2], bool)> =
            directed.map(|[a, b]| ([a.min(b), a.max(b)], a < b)).collect();
        edges.sort_unstable();
        let mut found = Edges { open: Vec::new(), are_oriented: true };
        for uses in edges.chunk_by(|a, b| a.0 == b.0) {
            found.are_oriented &=
                2 * uses.iter().filter(|(_, is_rising)| *is_rising).count() == uses.len();
            if uses.len() % 2 == 1 {
                found.open.push(uses[0].0);
            }
        }
        found
    }

    /// Joins ends of `open` edges that lie within `tolerance`, as rounding in a text file leaves them.
    pub fn weld(&mut self, open: &[[u32; 2]], tolerance: f64) {
        let mut kept: HashMap<[i64; 3], Vec<u32>> = HashMap::new();
        let mut replacement: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for &end in open.iter().flatten() {
            let vertex = self.vertices[end as usize];
            let bin = vertex.0.map(|x| (x / tolerance).floor() as i64);
            let around = (0..27).map(|n| {
                [0, 1, 2].map(|axis| bin[axis].saturating_add(n / [1, 3, 9][axis] % 3 - 1))
            });
            let mut near = around.filter_map(|bin| kept.get(&bin)).flatten().copied();
            match near.find(|&other| (self.vertices[other as usize] - vertex).length() <= tolerance)
            {
                Some(other) => replacement[end as usize] = other,
                None => kept.entry(bin).or_default().push(end),
            }
        }
        self.faces.iter_mut().flatten().for_each(|corner| *corner = replacement[*corner as usize]);
        self.faces.retain(has_area);
    }

    /// Keeps one of each face that is listed more than once the same way round.
    pub fn drop_repeats(&mut self) {
        let mut seen = HashSet::new();
        self.faces.retain(|&[a, b, c]| seen.insert([a, b, c].min([b, c, a]).min([c, a, b])));
    }

    /// The faces of each connected piece.
    pub fn shells(&self) -> Vec<Vec<usize>> {
        fn root(parents: &mut [u32], mut vertex: u32) -> u32 {
            while parents[vertex as usize] != vertex {
                parents[vertex as usize] = parents[parents[vertex as usize] as usize];
                vertex = parents[vertex as usize];
            }
            vertex
        }
        let mut parents: Vec<u32> = (0..self.vertices.len() as u32).collect();
        for face in &self.faces {
            let roots = face.map(|corner| root(&mut parents, corner));
            let least = roots[0].min(roots[1]).min(roots[2]);
            roots.iter().for_each(|&root| parents[root as usize] = least);
        }
        let mut faces: Vec<(u32, usize)> =
            self.faces.iter().map(|face| root(&mut parents, face[0])).zip(0..).collect();
        faces.sort_unstable();
        faces
            .chunk_by(|a, b| a.0 == b.0)
            .map(|shell| shell.iter().map(|&(_, face)| face).collect())
            .collect()
    }

    pub fn corners(&self, face: usize) -> [Vector; 3] {
        self.faces[face].map(|corner| self.vertices[corner as usize])
    }
}
