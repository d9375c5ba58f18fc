//! Whole cases against exact answers. One program holds them all, since each takes long to link.

mod accuracy;
mod beats;
mod changing;
mod compact;
mod eikonal;
mod gaps;
mod landmarks;
mod models;
mod moving;
mod outputs;
mod paper;
mod public_data;
mod regions;
mod sampling;
mod sharp;
mod sheets;
mod steady;
mod stiffness;
mod tensors;
mod thickened;
mod units;
mod voxels;
mod waiting;
mod walls;
