"""An output as a whole: which work its result and parts hold, and how they become one."""
