# Fault injection, from a gateway to the hosts of the nodes.
@0x83c6673d271c3318;

using Cxx = import "/capnp/c++.capnp";
$Cxx.namespace("nadcast::wire");

struct Fault @0xfec61c1c6060387d {
  # docs/faults.md describes the kinds, and the fields that each heeds.

  id @0 :UInt64;
  # Random. A fault that is repeated strikes once.

  kind @1 :Text;
  targets @2 :List(Text);
  peers @3 :List(Text);
  oneWay @4 :Bool;
  rate @5 :Float64;
  delayUs @6 :UInt64;
  jitterUs @7 :UInt64;
  clockRate @8 :Float64;
  stepUs @9 :UInt64;

  lastsUs @10 :UInt64;
  # 0 means until it is healed.

  mbPerS @11 :Float64;
  messages @12 :List(Text);
  after @13 :Text;
}
