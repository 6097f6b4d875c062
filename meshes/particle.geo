// A sphere of radius 1, or two that are joined by a neck, and the gas around. x is the axis.
DefineConstant[
  spheres = 1,  // 1 or 2
  neck = 0.1,   // the radius of the circle in which two spheres meet
  far = 1000,   // the radius of the outer boundary
  size = 0.2    // of the cells on the surface
];
centre = (spheres == 2) ? Sqrt(1 - neck^2) : 0;
waist = Sqrt(1 - centre^2);

Point(1) = {centre + 1, 0, 0};  Point(2) = {0, waist, 0};   Point(3) = {-centre - 1, 0, 0};
Point(4) = {far, 0, 0};         Point(5) = {0, far, 0};     Point(6) = {-far, 0, 0};
Point(7) = {centre, 0, 0};      Point(8) = {0, 0, 0};       Point(9) = {-centre, 0, 0};
Circle(1) = {1, 7, 2};  Circle(2) = {2, 9, 3};  Circle(3) = {4, 8, 5};  Circle(4) = {5, 8, 6};
Line(5) = {1, 4};       Line(6) = {6, 3};       Line(7) = {3, 1};
Curve Loop(1) = {5, 3, 4, 6, -2, -1};  Plane Surface(1) = {1};
Curve Loop(2) = {7, 1, 2};             Plane Surface(2) = {2};

Physical Surface("gas") = {1};
Physical Surface("particle") = {2};
Physical Curve("surface") = {1, 2};
Physical Curve("far") = {3, 4};
Physical Curve("axis") = {5:7};

// Cells grow with the distance from the nearer centre, and shrink toward a neck.
r = Sprintf("Max(1, Sqrt((Abs(x) - %g)^2 + y^2))", centre);
Field[1] = MathEval;
Field[1].F = StrCat(Sprintf("Min(0.8, %g*", size), r, "^0.4)*", r);
Field[2] = MathEval;
Field[2].F = Sprintf("%g*(%g + 3*Sqrt(x^2 + (y - %g)^2))", size, 2*waist, waist);
Field[3] = Min;
Field[3].FieldsList = {1, 2};
Background Field = 3;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.ElementOrder = 2;
