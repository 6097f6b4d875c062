// A quarter of one cell of a plate with square holes, above a substrate at z = 0.
DefineConstant[ pitch = 10, hole = 4, thickness = 4, gap = 2, size = 0.5 ];  // size: at edges, in gaps
SetFactory("OpenCASCADE");

height = gap + thickness + pitch;
Box(1) = {0, 0, 0, pitch/2, pitch/2, height};
Box(2) = {0, 0, gap, pitch/2, pitch/2, thickness};
Box(3) = {0, 0, gap, hole/2, hole/2, thickness};
BooleanDifference(4) = { Volume{2}; Delete; }{ Volume{3}; Delete; };
BooleanDifference(5) = { Volume{1}; Delete; }{ Volume{4}; Delete; };

e = 1e-4*gap;
Physical Volume("gas") = {5};
Physical Surface("substrate") = Surface In BoundingBox{-e, -e, -e, pitch, pitch, e};
Physical Surface("above") = Surface In BoundingBox{-e, -e, height - e, pitch, pitch, height + e};
Physical Surface("plate") = Surface In BoundingBox{-e, -e, gap - e, pitch, pitch, gap + thickness + e};

// Cells grow with the distance from the edges of the hole.
Field[1] = Distance;
Field[1].CurvesList = {Curve In BoundingBox{-e, -e, gap - e, hole/2 + e, hole/2 + e, gap + e}};
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (%g + 1.5*F1)", size, gap);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
