// The section of a tube of radius 1.
DefineConstant[ size = 0.1 ];  // of the cells at the wall
SetFactory("OpenCASCADE");

Disk(1) = {0, 0, 0, 1};
Physical Surface("gas") = {1};
Physical Curve("wall") = {1};

Field[1] = MathEval;
Field[1].F = Sprintf("%g * (3 - 2*(x^2 + y^2))", size);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
