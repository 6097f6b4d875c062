// Half of the section of a beam above a substrate. x = 0 is the beam's middle plane.
DefineConstant[ width = 20, thickness = 2, gap = 2, size = 0.05 ];  // size: at corners, in gaps

top = gap + thickness;
far = 10*(width + top);
Point(1) = {0, 0, 0};         Point(2) = {far, 0, 0};         Point(3) = {0, far, 0};
Point(4) = {0, top, 0};       Point(5) = {width/2, top, 0};
Point(6) = {width/2, gap, 0}; Point(7) = {0, gap, 0};
Line(1) = {1, 2};  Circle(2) = {2, 1, 3};
For i In {3:7}
  Line(i) = {i, i % 7 + 1};
EndFor
Curve Loop(1) = {1:7};
Plane Surface(1) = {1};

Physical Surface("gas") = {1};
Physical Curve("substrate") = {1};
Physical Curve("far") = {2};
Physical Curve("middle") = {3, 7};
Physical Curve("beam") = {4:6};

// Cells grow with the distance from the beam's corners.
Field[1] = Distance;
Field[1].PointsList = {5, 6};
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (%g + 8*F1)", size, gap);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
