// A vane of height 1 with rounded rims, in a round bulb. Its right face is "hot".
DefineConstant[ size = 0.02, thickness = 0.1, bulb = 1.5 ];  // size: of the cells at the rims

r = thickness/2;
top = 0.5 - r;
Point(1) = {r, -top, 0};   Point(2) = {r, top, 0};    Point(3) = {0, top, 0};
Point(4) = {0, 0.5, 0};    Point(5) = {-r, top, 0};   Point(6) = {-r, -top, 0};
Point(7) = {0, -top, 0};   Point(8) = {0, -0.5, 0};
Line(1) = {1, 2};   Circle(2) = {2, 3, 4};   Circle(3) = {4, 3, 5};
Line(4) = {5, 6};   Circle(5) = {6, 7, 8};   Circle(6) = {8, 7, 1};

Point(10) = {0, 0, 0};
For i In {0:3}
  Point(11 + i) = {bulb*Cos(i*Pi/2), bulb*Sin(i*Pi/2), 0};
EndFor
For i In {0:3}
  Circle(11 + i) = {11 + i, 10, 11 + (i + 1) % 4};
EndFor

Curve Loop(1) = {11:14};
Curve Loop(2) = {1:6};
Plane Surface(1) = {1, 2};
Physical Surface("gas") = {1};
Physical Curve("hot") = {1};
Physical Curve("cold") = {4};
Physical Curve("rims") = {2, 3, 5, 6};
Physical Curve("bulb") = {11:14};

// The cells grow with the distance from the nearer rim.
Field[1] = MathEval;
Field[1].F = Sprintf("%g * min(0.7 + 7*sqrt(x^2 + (abs(y) - %g)^2), 7)", size, top);
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
