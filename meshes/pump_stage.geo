// One stage of a Knudsen pump, above its middle plane y = 0. The narrow channel starts at x = 0,
// and half of a wide channel lies on either side of it.
DefineConstant[
  narrow = 1, narrow_length = 10,  // the gap between the narrow channel's walls, and its length
  wide = 5, wide_length = 10,
  corner = 0.1,   // the size of the cells at the walls and at the narrow channel's ends
  growth = 3      // how much larger each cell is than its neighbour toward them
];
x[] = {-wide_length/2, 0, narrow_length/2, narrow_length, narrow_length + wide_length/2};
y[] = {0, narrow/2, (narrow + wide)/4, wide/2};

// A grid of blocks. Point 10 i + j + 1 is at x[i], y[j]; lines and blocks are numbered after it.
For i In {0:4}
  For j In {0:3}
    Point(10*i + j + 1) = {x[i], y[j], 0};
  EndFor
EndFor
For i In {0:4}
  For j In {0:3}
    p = 10*i + j + 1;
    If (i < 4 && (j < 2 || i == 0 || i == 3))
      Line(p) = {p, p + 10};
      cells = Ceil(Log(1 + (growth - 1)*(x[i + 1] - x[i])/corner)/Log(growth));
      Transfinite Curve{p} = cells + 1 Using Progression (i % 2 ? growth : 1/growth);
    EndIf
    If (j < 3 && (j == 0 || i != 2))
      Line(100 + p) = {p, p + 1};
      cells = Ceil(Log(1 + (growth - 1)*(y[j + 1] - y[j])/corner)/Log(growth));
      Transfinite Curve{100 + p} = cells + 1 Using Progression (j % 2 ? growth : 1/growth);
    EndIf
  EndFor
EndFor
blocks[] = {1, 2, 3, 11, 21, 31, 32, 33};
For k In {0:7}
  p = blocks[k];
  Curve Loop(p) = {p, 110 + p, -(p + 1), -(100 + p)};
  Plane Surface(p) = {p};
EndFor
Transfinite Surface{:};
Periodic Curve{141:143} = {101:103} Translate{narrow_length + wide_length, 0, 0};

Physical Surface("gas") = {blocks[]};
Physical Curve("left") = {101:103};
Physical Curve("right") = {141:143};
Physical Curve("walls") = {4, 112, 113, 12, 22, 132, 133, 34};
Physical Curve("middle") = {1, 11, 21, 31};
