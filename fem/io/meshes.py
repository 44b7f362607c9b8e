"""Reading a mesh of any format."""

import re
from dataclasses import replace

from fem.errors import InputError, require_positive
from fem.io.mesh import MAX_MESH_BYTES, Mesh
from fem.io.text import FilePath, about, decode, read_bytes


def read_mesh(path: FilePath, *, scale: float = 1.0) -> Mesh:
    """Read Gmsh 2.2 or 4.1, Abaqus, Nastran, VTK or VTU. The format is found from the content.

    Mesh files carry no unit: `scale` is the length of theirs in m, such as 0.001 for mm.
    """
    require_positive("read_mesh", scale=scale)
    with about(path):
        mesh = _read(path, read_bytes(path, MAX_MESH_BYTES))
    return replace(mesh, points=scale * mesh.points)


def _read(path: FilePath, data: bytes) -> Mesh:
    from fem.io import abaqus, gmsh, nastran, vtk  # these load meshio

    if not re.search(rb'\$MeshFormat\s+\S+ 1 |\nBINARY\s|encoding="raw"', data[:100_000]):
        data = decode(data).lstrip().encode()
    if re.search(rb"(?m)^\$MeshFormat", data[:100_000]):
        return gmsh.read(data)
    if data.startswith(b"# vtk") or b"<VTKFile" in data[:2000]:
        return vtk.read(data)
    if re.search(rb"(?im)^ *\* *(node|include) *(,|$)", data):
        return abaqus.read(path, decode(data))
    if re.search(rb"(?im)^ *(GRID[ ,*\t]+\d|BEGIN +BULK)", data):
        return nastran.read(path, decode(data))
    raise InputError("this is no Gmsh, Abaqus, Nastran, VTK or VTU mesh. Export it as one of them.")
