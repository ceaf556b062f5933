# Why something could not be done.
@0xdedf945a644b649e;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct Refusal @0xf8364df768ab7d76 {
  cause @0 :Cause;
  enum Cause {
    unavailable @0;
    invalid @1;
    notFound @2;
    conflict @3;
    noSpace @4;
    notMedia @5;
    tooLarge @6;
    unauthorized @7;
    damaged @8;
    preconditionFailed @9;
  }

  reason @1 :Text;
  # One line, for the user.
}
