// A closed loop: a narrow channel above an island, and a wide one below it.
DefineConstant[ size = 0.1, length = 4, narrow = 0.4, wide = 1.2 ];  // size: of the cells at a wall
SetFactory("OpenCASCADE");

island = 0.8;
height = narrow + island + wide;
Rectangle(1) = {-length/2, -height/2, 0, length, height};
Disk(2) = {-length/2, 0, 0, height/2};
Disk(3) = {length/2, 0, 0, height/2};
Rectangle(4) = {-length/2, wide - height/2, 0, length, island};
Disk(5) = {-length/2, (wide - narrow)/2, 0, island/2};
Disk(6) = {length/2, (wide - narrow)/2, 0, island/2};
BooleanUnion(7) = { Surface{1}; Delete; }{ Surface{2, 3}; Delete; };
BooleanDifference(8) = { Surface{7}; Delete; }{ Surface{4:6}; Delete; };

Physical Surface("gas") = {8};
Physical Curve("walls") = Curve{:};

Field[1] = Distance;
Field[1].CurvesList = {Curve{:}};
Field[1].Sampling = 200;
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (1 + 3*F1)", size);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
