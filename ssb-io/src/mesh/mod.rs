//! Surface and volume meshes: STL, OBJ, PLY, VTK, Gmsh, TetGen, openCARP, and triangles in npy.

mod carp;
mod cells;
mod formats;
mod gmsh;
mod kind;
mod lines;
mod polygons;
mod tetgen;
mod triangulate;
mod vtk_cells;
mod vtk_legacy;
mod vtk_xml;

pub use self::cells::{CellMesh, MeshArray};
