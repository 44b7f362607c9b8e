"""Files in and out: accelerograms, tables, meshes and ParaView."""
