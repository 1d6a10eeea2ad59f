# The functions of the boot hook. amber appends the calls.

PATH=$PATH:/usr/sbin:/usr/bin:/sbin:/bin
umask 022

say() { printf 'amber: %s\n' "$1"; }

# speak_on DEVICE
speak_on() { if (: >"$1") 2>/dev/null; then exec >"$1" 2>&1; fi; }

# cloud-init may run a hook more than once in a boot.
is_first_run() { mkdir /run/amber 2>/dev/null || [ ! -d /run/amber ]; }

# write_file PATH CONTENT, where CONTENT is escaped for printf
write_file() {
    # shellcheck disable=SC2059
    mkdir -p "${1%/*}/" && rm -f "$1" && printf "$2" >"$1" || say "cannot write $1"
}

# show_file SOURCE PATH, which keeps a config file's content off the storage disk around it
show_file() {
    mkdir -p "${2%/*}/" && : >>"$2" && mount -o bind "$1" "$2" || say "cannot place $2"
}

# find_disk SERIAL
find_disk() {
    for disk in /sys/block/*; do
        [ "$(cat "$disk/serial" 2>/dev/null)" = "$1" ] && echo "/dev/${disk##*/}" && return
    done
    echo "no disk has the serial $1" >&2
    return 1
}

# format_if_blank DEVICE. Whatever else goes wrong with blkid must not pass for a blank disk.
format_if_blank() {
    found=$(blkid "$1")
    case $?:$found in
        0: | 2:) mkfs.ext4 -q "$1" ;;
    esac
}

# mount_storage SERIAL PATH
mount_storage() {
    mkdir -p "$2"
    device=$(find_disk "$1") && format_if_blank "$device" && {
        # With these options, new data is on the disk within a second even if nobody syncs.
        mount -o commit=1,nodelalloc "$device" "$2" 2>/dev/null || mount "$device" "$2"
    } && return
    # Otherwise the program would write to the root disk, and lose it all at the next boot.
    mount -t tmpfs -o ro unavailable "$2"
    say "cannot mount storage at $2, so it is empty and read-only"
}
