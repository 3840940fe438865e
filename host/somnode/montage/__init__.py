"""What a channel's label says, which channel a user means, and which leads to derive."""

from somnode.montage.labels import Lead, Role, Roles, role_of, site_of, staging_rank
from somnode.montage.lookup import ChannelNames, find, matches, names_of

__all__ = [
    "ChannelNames",
    "Lead",
    "Role",
    "Roles",
    "find",
    "matches",
    "names_of",
    "role_of",
    "site_of",
    "staging_rank",
]
