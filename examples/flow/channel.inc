* Two lanes: driver, package, trace, connector and receiver. A deck drives data1 and data2.
.include build/package.sp
.include build/trace.sp
.include build/connector.sp

.subckt driver data pad
Rout data pad 50
Cpad pad 0 0.3p
.ends

.subckt receiver pad
Rterm pad 0 50
Cpad pad 0 0.2p
.ends

Xdriver1 data1 die1 driver
Xdriver2 data2 die2 driver
Xpackage die1 die2 ball1 ball2 0 package
Xtrace ball1 ball2 board1 board2 0 trace
Xconnector board1 board2 rx1 rx2 0 connector
Xreceiver1 rx1 receiver
Xreceiver2 rx2 receiver
