// A round tube of radius 1 through a wall between two vessels, for axisymmetric coordinates: x is
// the axis. A length of 0 makes an orifice in a wall without thickness.
DefineConstant[ length = 2, size = 0.4, far = 30 ];  // size: of a cell, one radius from a lip

h = length/2;
Point(1) = {-h - far, 0, 0};  Point(2) = {-h, 0, 0};  Point(3) = {-h, 1, 0};  Point(4) = {-h, far, 0};
Point(5) = {h + far, 0, 0};
Line(1) = {1, 5};  Line(2) = {3, 4};  Circle(3) = {4, 2, 1};
If (length > 0)
  Point(6) = {h, 0, 0};  Point(7) = {h, 1, 0};  Point(8) = {h, far, 0};
  Circle(4) = {5, 6, 8};  Line(5) = {8, 7};  Line(6) = {7, 3};
  Curve Loop(1) = {1, 4, 5, 6, 2, 3};
  Plane Surface(1) = {1};
  lips[] = {3, 7};  wall[] = {2, 5, 6};
Else
  Circle(4) = {5, 2, 4};
  Curve Loop(1) = {1, 4, 3};
  Plane Surface(1) = {1};
  Curve{2} In Surface{1};
  lips[] = {3};  wall[] = {2};
EndIf

Physical Surface("gas") = {1};
Physical Curve("axis") = {1};
Physical Curve("high") = {3};
Physical Curve("low") = {4};
Physical Curve("wall") = {wall[]};

// Cells grow with the distance from the lips.
Field[1] = Distance;
Field[1].PointsList = {lips[]};
Field[2] = MathEval;
Field[2].F = Sprintf("%g * (0.01 + F1)", size);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
