//! Formats that are known and not read: what each is called, and how to convert it.

use crate::FormatError;

const AS_SCAN: &str = "open it in 3D Slicer or Fiji, and save it as NRRD or NIfTI";
const AS_STACK: &str = "open it in Fiji with Bio-Formats, and save one channel as a TIFF stack";
const AS_PICTURE: &str = "save it as PNG";
const AS_ARRAY: &str = "load the array in Python, and store it with numpy's `save`";
const BY_MESHIO: &str = "convert it to VTU with meshio, as in `meshio convert IN OUT`";
const BY_PARAVIEW: &str = "open it in ParaView, merge its blocks, and save it as VTU or VTI";
const AS_SURFACE: &str = "open it in Blender or MeshLab, and export it as STL";
const BY_CAD: &str = "open it in FreeCAD or Gmsh, and export it as STL";
const BY_MESHTOOL: &str = "convert it with `meshtool convert -ofmt=carp_txt`";
const UNPACK: &str = "unpack it first";

struct Format {
    name: &'static str,
    /// With spaces between.
    extensions: &'static str,
    /// What may stand at which offset.
    marks: &'static [(usize, &'static [u8])],
    remedy: &'static str,
}

const fn format(
    name: &'static str,
    extensions: &'static str,
    marks: &'static [(usize, &'static [u8])],
    remedy: &'static str,
) -> Format {
    Format { name, extensions, marks, remedy }
}

#[rustfmt::skip]
const DICOM: Format = format("DICOM", "dcm dicom ima", &[(128, b"DICM")], "convert the series to NIfTI with dcm2niix, or with 3D Slicer");
#[rustfmt::skip]
const ZARR: Format = format("a Zarr or N5 store", "zarr n5 zarray zgroup zattrs", &[], AS_ARRAY);

/// A container, such as HDF5 or zip, comes after the formats that are built on it.
#[rustfmt::skip]
const FORMATS: &[Format] = &[
    DICOM,
    ZARR,
    format("a MATLAB file", "mat", &[(0, b"MATLAB ")], "write the array from MATLAB with niftiwrite, or the mesh with stlwrite"),
    format("a MED mesh from Salome", "med rmed", &[], BY_MESHIO),
    format("XDMF", "xdmf xmf", &[], BY_MESHIO),
    format("an Exodus mesh", "e exo ex2 exii", &[], BY_MESHIO),
    format("a CGNS mesh", "cgns", &[], BY_MESHIO),
    format("an Abaqus input deck", "inp", &[(0, b"*Heading"), (0, b"*HEADING")], BY_MESHIO),
    format("a Nastran mesh", "nas bdf fem", &[], BY_MESHIO),
    format("a Medit or MFEM mesh", "mesh meshb", &[(0, b"MeshVersionFormatted"), (0, b"MFEM mesh")], BY_MESHIO),
    format("an ANSYS or Fluent mesh", "cdb cas", &[(0, b"(0 "), (0, b"(1 "), (0, b"(2 ")], BY_MESHIO),
    format("an I-DEAS universal mesh", "unv", &[], "open it in Gmsh, and save it as MSH"),
    format("a Netgen mesh or a raw volume", "vol", &[], "convert a mesh to VTU with meshio, and a volume to NRRD with Fiji"),
    format("a COMSOL mesh", "mph mphtxt mphbin", &[], "export it from COMSOL as STL or VTU"),
    format("an OFF mesh", "off", &[(0, b"OFF\n"), (0, b"OFF\r"), (0, b"COFF")], BY_MESHIO),
    format("an SU2 or Tecplot mesh", "su2 tec plt", &[], BY_MESHIO),
    format("a CMISS mesh", "exnode exelem exf ipnode ipelem", &[], "export it from Cmgui or Zinc as STL"),
    format("openCARP's binary mesh", "bpts belem blon", &[], BY_MESHTOOL),
    format("openCARP's IGB data", "igb", &[], "convert a frame to VTK with `meshtool collect`"),
    format("a TetGen surface", "face poly smesh", &[], "name the mesh by its `ele` file"),
    format("a VTK grid or collection", "vts vtr vtm vtkhdf pvd pvtu pvtp pvti", &[], BY_PARAVIEW),
    format("an EnSight case", "case encas", &[], BY_PARAVIEW),
    format("a STEP model", "step stp", &[(0, b"ISO-10303-21")], BY_CAD),
    format("an IGES or BREP model", "iges igs brep", &[], BY_CAD),
    format("a Gmsh script", "geo", &[], "mesh it with `gmsh -3`"),
    format("a CAD model", "sldprt ipt f3d fcstd x_t x_b sat 3dm dwg dxf scad", &[], "export it from its program as STL"),
    format("glTF", "glb gltf", &[(0, b"glTF")], AS_SURFACE),
    format("a 3MF or AMF model", "3mf amf", &[], AS_SURFACE),
    format("an FBX model", "fbx", &[(0, b"Kaydara FBX")], AS_SURFACE),
    format("a Blender scene", "blend", &[(0, b"BLENDER")], AS_SURFACE),
    format("a COLLADA, 3DS, VRML, X3D or USD scene", "dae 3ds wrl vrml x3d usd usda usdc usdz", &[(0, b"#VRML")], AS_SURFACE),
    format("a GIFTI surface", "gii", &[], "convert it to STL with FreeSurfer's mris_convert"),
    format("a point cloud", "xyz pcd las laz e57", &[], "reconstruct its surface in MeshLab, and export that as STL"),
    format("a FreeSurfer volume", "mgz mgh", &[], "convert it to NIfTI with mri_convert"),
    format("an MRtrix image", "mif mih", &[(0, b"mrtrix image")], "convert it to NIfTI with mrconvert"),
    format("a MINC, GIPL, AFNI or PAR/REC volume", "mnc gipl brik head par rec", &[], AS_SCAN),
    format("an MRC volume", "mrc map ccp4", &[(208, b"MAP ")], AS_STACK),
    format("an Amira or Avizo file", "am surf", &[(0, b"# AmiraMesh"), (0, b"# Avizo")], AS_STACK),
    format("a microscope's own format", "czi lif nd2 oib oir ims dm3 dm4 txm aim isq", &[(0, b"ZISRAW")], AS_STACK),
    format("a 3D Slicer scene", "mrb mrml", &[], "export the segmentation from 3D Slicer as NRRD"),
    format("raw data with no header", "raw zraw bin", &[], "name its MHD or NHDR header, or import it in Fiji and save it as a TIFF stack"),
    format("a NumPy archive or a pickle", "npz pkl pickle pt", &[], AS_ARRAY),
    format("a BMP picture", "bmp", &[], AS_PICTURE),
    format("a GIF picture", "gif", &[(0, b"GIF8")], AS_PICTURE),
    format("a WebP picture", "webp", &[(8, b"WEBP")], AS_PICTURE),
    format("a HEIF or AVIF picture", "heic heif avif", &[(4, b"ftyphei"), (4, b"ftypavi")], AS_PICTURE),
    format("a JPEG 2000 or JPEG XL picture", "jp2 j2k jxl", &[(4, b"jP  ")], AS_PICTURE),
    format("a Netpbm picture", "pbm pgm ppm pnm", &[], AS_PICTURE),
    format("a Photoshop or GIMP picture", "psd xcf", &[(0, b"8BPS"), (0, b"gimp xcf")], AS_PICTURE),
    format("an SVG, EPS or PDF drawing", "svg eps pdf", &[(0, b"%PDF"), (0, b"%!PS"), (0, b"<svg")], "export it as PNG"),
    format("HDF5", "h5 hdf5 hdf", &[(0, b"\x89HDF")], "convert a mesh to VTU with meshio, or read an array with h5py and store it with numpy's `save`"),
    format("NetCDF", "nc", &[(0, b"CDF\x01"), (0, b"CDF\x02")], AS_ARRAY),
    format("a zip, tar or 7z archive", "zip tar tgz 7z rar", &[(0, b"PK\x03\x04"), (257, b"ustar"), (0, b"7z\xbc\xaf")], UNPACK),
    format("packed by gzip, bzip2, xz or zstd", "gz bz2 xz zst", &[(0, b"\x1f\x8b\x08"), (0, b"BZh"), (0, b"\xfd7zXZ"), (0, b"\x28\xb5\x2f\xfd")], UNPACK),
    format("a Git LFS pointer, and not the data", "", &[(0, b"version https://git-lfs")], "fetch the file with `git lfs pull`"),
    format("a web page", "html htm", &[(0, b"<!DOCTYPE html"), (0, b"<!doctype html"), (0, b"<html")], "download the raw file itself"),
];

impl Format {
    fn is_named_by(&self, name: &str) -> bool {
        let extension = name.rsplit_once('.').map(|(_, extension)| extension.to_ascii_lowercase());
        extension.is_some_and(|own| {
            !own.is_empty() && self.extensions.split(' ').any(|known| known == own)
        })
    }

    fn marks(&self, bytes: &[u8]) -> bool {
        self.marks
            .iter()
            .any(|(offset, mark)| bytes.get(*offset..).is_some_and(|rest| rest.starts_with(mark)))
    }

    fn refusal(&self) -> FormatError {
        FormatError::new(format!("it is {}, which ssb does not read", self.name), self.remedy)
    }
}

/// The error for a file that is in such a format, by its name or else by its first bytes.
pub(crate) fn refusal(name: &str, bytes: &[u8]) -> Option<FormatError> {
    let by_name = FORMATS.iter().find(|format| format.is_named_by(name));
    by_name.or_else(|| FORMATS.iter().find(|format| format.marks(bytes))).map(Format::refusal)
}

/// The error for a folder without pictures, if a file in it tells what it is. `start` is that file's first bytes.
pub fn refuse_folder(name: &str, start: &[u8]) -> Option<FormatError> {
    match name {
        "DICOMDIR" => Some(DICOM.refusal()),
        "zarr.json" | "attributes.json" => Some(ZARR.refusal()),
        _ => refusal(name, start),
    }
}
