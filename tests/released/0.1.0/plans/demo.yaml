name: demo
description: All eight switch faults of the H-bridge, on emulated instruments.
include: [h-bridge]
