// The upper half of Crookes's radiometer: round vanes about the z axis, in a spherical bulb.
// Each vane's "hot" face looks anticlockwise, seen from above.
DefineConstant[ size = 0.12, vanes = 4 ];  // size: of the cells at the vanes
SetFactory("OpenCASCADE");

bulb = 2;
arm = 1.05;
radius = 0.4;
thickness = 0.1;

Sphere(1) = {0, 0, 0, bulb, 0, Pi/2};
For i In {0:vanes - 1}
  Cylinder(2 + i) = {arm, -thickness/2, 0, 0, thickness, 0, radius};
  Rotate {{0, 1, 0}, {arm, 0, 0}, Pi} { Volume{2 + i}; }  // puts its seam below the mirror
  Rotate {{0, 0, 1}, {0, 0, 0}, 2*Pi*i/vanes} { Volume{2 + i}; }
EndFor
BooleanDifference(100) = { Volume{1}; Delete; }{ Volume{2:vanes + 1}; Delete; };
Physical Volume("gas") = {100};

// Tell the surfaces apart by the middles of their bounding boxes.
hot() = {};  cold() = {};  rims() = {};
all() = Surface{:};
For i In {0:#all() - 1}
  box() = BoundingBox Surface{all(i)};
  x = (box(0) + box(3))/2;
  y = (box(1) + box(4))/2;
  off = Sin(vanes*Atan2(y, x));  // positive just anticlockwise of a vane's middle
  If (box(5) < 0.01)
    Physical Surface("mirror") = {all(i)};
  ElseIf (box(5) > (radius + bulb)/2)
    Physical Surface("bulb") = {all(i)};
  ElseIf (off > 0.02)
    hot() += all(i);
  ElseIf (off < -0.02)
    cold() += all(i);
  Else
    rims() += all(i);
  EndIf
EndFor
Physical Surface("hot") = hot();
Physical Surface("cold") = cold();
Physical Surface("rims") = rims();

Field[1] = Distance;
Field[1].SurfacesList = {rims()};
Field[2] = MathEval;
Field[2].F = Sprintf("%g * min(1 + 4*F1, 3.3)", size);
Background Field = 2;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.ElementOrder = 2;
Mesh.HighOrderOptimize = 2;
