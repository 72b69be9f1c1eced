"""The simulated world. It shares no navigation code with `groundstation`, so a wrong sign cannot cancel itself."""
