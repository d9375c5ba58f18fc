//! Surface and volume meshes: STL, OBJ, PLY, VTK, Gmsh, TetGen, openCARP, and triangles in npy.

mod cells;
mod formats;
mod kind;
mod triangulate;
mod vtu;

pub use self::cells::{CellMesh, MeshArray};
pub use self::formats::read_vertices;
