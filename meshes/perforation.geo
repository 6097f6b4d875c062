// A quarter of one cell of a plate with square holes, above a substrate at z = 0.
DefineConstant[ pitch = 10, hole = 4, thickness = 4, gap = 2, size = 0.2 ];  // size: at edges, in gaps
SetFactory("OpenCASCADE");

top = gap + thickness;
height = top + pitch;
Box(1) = {0, 0, 0, pitch/2, pitch/2, height};
Box(2) = {0, 0, gap, pitch/2, pitch/2, thickness};
Box(3) = {0, 0, gap, hole/2, hole/2, thickness};
BooleanDifference(4) = { Volume{2}; Delete; }{ Volume{3}; Delete; };
BooleanDifference(5) = { Volume{1}; Delete; }{ Volume{4}; Delete; };

e = 1e-4*gap;
Physical Volume("gas") = {5};
Physical Surface("substrate") = Surface In BoundingBox{-e, -e, -e, pitch, pitch, e};
Physical Surface("above") = Surface In BoundingBox{-e, -e, height - e, pitch, pitch, height + e};
Physical Surface("plate") = Surface In BoundingBox{-e, -e, gap - e, pitch, pitch, top + e};

// Cells grow with the distance from the rims of the hole, but stay small inside it.
Field[1] = Distance;
Field[1].CurvesList = {
  Curve In BoundingBox{-e, -e, gap - e, hole/2 + e, hole/2 + e, gap + e},
  Curve In BoundingBox{-e, -e, top - e, hole/2 + e, hole/2 + e, top + e}
};
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (%g + 6*F1)", size, gap);
Field[3] = Box;
Field[3].XMax = hole/2 + e;  Field[3].YMax = hole/2 + e;  Field[3].ZMin = gap;  Field[3].ZMax = top;
Field[3].XMin = -e;          Field[3].YMin = -e;          Field[3].VIn = 2.5*size*hole;
Field[4] = Min;
Field[4].FieldsList = {2, 3};
Background Field = 4;
Mesh.MeshSizeExtendFromBoundary = 0;
