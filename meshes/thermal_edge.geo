// A square beam of side 1 in the middle of a square box.
DefineConstant[ size = 0.03, box = 4 ];  // size: of the cells at the beam's edges
SetFactory("OpenCASCADE");

Rectangle(1) = {-box/2, -box/2, 0, box, box};
Rectangle(2) = {-0.5, -0.5, 0, 1, 1};
BooleanDifference(3) = { Surface{1}; Delete; }{ Surface{2}; Delete; };

beam() = Curve In BoundingBox{-0.6, -0.6, -1, 0.6, 0.6, 1};
outer() = Curve{:};
outer() -= beam();
Physical Surface("gas") = {3};
Physical Curve("beam") = beam();
Physical Curve("box") = outer();

// The cells grow with the distance from the nearest edge.
Field[1] = MathEval;
Field[1].F = Sprintf("%g * min(1 + 5*sqrt((abs(x) - 0.5)^2 + (abs(y) - 0.5)^2), 6)", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
