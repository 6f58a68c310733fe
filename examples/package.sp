* A differential package trace as a vendor writes it for HSPICE: a W line with
* its own reference pin, between the capacitance of the bumps and of the balls.
.param cbump=50f

.subckt package dieP dieN ballP ballN vss length=15m
Cp dieP vss 'cbump'
Cn dieN vss 'cbump'
W1 dieP dieN vss viaP viaN vss N=2 L='length' RLGCMODEL=trace
Xp viaP ballP vss ball
Xn viaN ballN vss ball
.ends package

.subckt ball in out ref height=0.4m
L1 in out '0.35u*height'
C1 out ref 100f
.ends ball

.model trace W MODELTYPE=RLGC N=2
+ Lo = 290n 12n 290n
+ Co = 122p -1.5p 122p
+ Ro = 140 0 140
+ Rs = 9m 1.2m 9m
+ Gd = 8p -0.1p 8p
